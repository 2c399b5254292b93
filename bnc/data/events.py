"""The event rows behind the scenarios, kept sparse until the occurrence basis needs them."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.data import size_limits
from bnc.data.table import Table
from bnc.errors import InputError

logger = logging.getLogger(__name__)

_BATCH = 2**16  # rows; their positions stay in the cache


@dataclass(frozen=True, eq=False)
class Events:
    """The losses of single events, from which the occurrence basis is built.

    Each array has an entry for one contract's loss from one event.
    """

    scenario: Ints
    contract: Ints
    loss: Floats
    keys: Table  # the event's id, then any dates: what tells a year's events apart
    shape: tuple[int, int]  # scenarios, contracts

    @cached_property
    def occurrences(self) -> tuple[Floats, Ints]:
        """(events, contracts) losses in the order of the scenarios, and each one's first row.

        A scenario without events has one row of zeros.
        """
        scenarios, contracts = self.shape
        event = self._event_numbers()
        owner = np.zeros(event.max(initial=-1) + 1, dtype=np.int64)
        owner[event] = self.scenario
        counts = np.bincount(owner, minlength=scenarios)
        quiet_before = np.cumsum(counts == 0) - (counts == 0)
        rows = owner.size + int((counts == 0).sum())
        size_limits.LOSSES.check(rows * contracts, self.keys.source)
        row = event + quiet_before[self.scenario]
        if repeats := row.size - pd.unique(row * contracts + self.contract).size:
            logger.warning(
                f"{self.keys.source}: {repeats:,} row(s) repeat a year, event and contract, and "
                "are summed as one occurrence. If the event strikes twice, add a date column."
            )
        matrix = summed(row, self.contract, self.loss, (rows, contracts))
        return matrix, np.cumsum(counts) - counts + quiet_before

    def can_be_built(self) -> bool:
        """Whether `occurrences` is quick to build, and raises no error."""
        rows = self.loss.size + self.shape[0]
        is_small = rows * self.shape[1] <= size_limits.LOSSES.most // 2
        return is_small and "" not in self.keys.labels(self.keys.columns[0])[1]

    def of_scenarios(self, chosen: Ints) -> "Events":
        """The events of the `chosen` scenarios, which are numbered anew from 0."""
        position = np.full(self.shape[0], -1)
        position[chosen] = np.arange(chosen.size)
        kept = position[self.scenario] >= 0
        return Events(
            position[self.scenario[kept]],
            self.contract[kept],
            self.loss[kept],
            self.keys.rows(kept),
            (chosen.size, self.shape[1]),
        )

    def in_columns(self, columns: Ints, contracts: int) -> "Events":
        """With contract j moved to position columns[j] among so many `contracts`."""
        return replace(self, contract=columns[self.contract], shape=(self.shape[0], contracts))

    def _event_numbers(self) -> Ints:
        """From 0, rising with the scenario."""
        numbers = self.scenario.astype(np.int64)
        for column in self.keys.columns:
            codes, labels = self.keys.labels(column)
            if column == self.keys.columns[0] and "" in labels:
                unnamed = (codes == labels.index("")) & (self.loss != 0)
                if unnamed.any():
                    raise InputError(
                        f"{self.keys.place(int(unnamed.argmax()))}: the loss has no event. "
                        "The occurrence basis needs one for each loss."
                    )
            numbers = np.unique(numbers * len(labels) + codes, return_inverse=True)[1]
        return numbers


def summed(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """A matrix with the sum of the values for each row and column."""
    sums = np.zeros(shape[0] * shape[1])
    for start in range(0, values.size, _BATCH):
        part = slice(start, start + _BATCH)
        cells = np.multiply(rows[part], shape[1], dtype=np.int64) + columns[part]
        np.add.at(sums, cells, values[part])
    return sums.reshape(shape)
