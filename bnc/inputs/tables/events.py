"""The rows behind the scenarios, kept for the occurrence basis, for zones and for layers."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError, suggestion
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.name_hints import is_description
from bnc.inputs.tables.row_filter import labels_equal_to
from bnc.inputs.tables.table import Table
from bnc.matrices import Matrix, is_better_sparse, summed

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class EventRows:
    """The rows of the user's table that losses came from, with the columns that describe them."""

    keys: Table  # the event's id, then any dates: what tells a year's events apart
    times: tuple[str, ...]  # those of the keys that put events in order, the coarsest first
    labels: Table  # the other columns, such as peril and zone
    _codes: dict[str, tuple[Ints, list[str]]] = field(default_factory=dict)

    def column(self, name: str, key: str) -> str:
        """The table's own spelling of the column that the setting `key` names."""
        if (column := self.labels.find(name)) is None:
            hint = suggestion(name, self.labels.columns) if self.labels.columns else "Add it."
            raise InputError(
                f"`{key}` names the column {name!r}, which is not among the columns that describe "
                f"the rows of {self.labels.source}. {hint}"
            )
        return column

    def codes(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's position among the column's distinct texts, and those texts."""
        if column not in self._codes:
            self._codes[column] = self.labels.labels(column)
        return self._codes[column]


@dataclass(frozen=True, eq=False)
class Events:
    """The losses of single events. Each array has an entry for one contract's loss from one row.

    Attributes:
        row: The entry's position in `rows`. None: its own position.
        occurrence: Equal for the entries of one event in one scenario, and rising with the
            scenario and the time. None: it follows from the keys.
        reinstated: The reinstatement premium that the loss triggers, as a part of the premium.
    """

    scenario: Ints
    contract: Ints
    loss: Floats
    shape: tuple[int, int]  # scenarios, contracts
    rows: EventRows
    row: Ints | None = None
    occurrence: Ints | None = None
    reinstated: Floats | None = None

    @property
    def has_ids(self) -> bool:
        """Whether single events can be told apart."""
        return self.occurrence is not None or bool(self.rows.keys.columns)

    @cached_property
    def keys(self) -> Table:
        """The keys of each entry."""
        return self.rows.keys if self.row is None else self.rows.keys.rows(self.row)

    @cached_property
    def occurrence_rows(self) -> tuple[Ints, Ints, int]:
        """Each entry's row in a table of events, each scenario's first row, and the rows in all.

        A scenario without events has one row of zeros.
        """
        scenarios, contracts = self.shape
        event = self.occurrence_numbers()
        if self.occurrence is not None:
            event = np.unique(event, return_inverse=True)[1]
        owner = np.zeros(event.max(initial=-1) + 1, dtype=np.int64)
        owner[event] = self.scenario
        counts = np.bincount(owner, minlength=scenarios)
        quiet_before = np.cumsum(counts == 0) - (counts == 0)
        rows = owner.size + int((counts == 0).sum())
        source = self.rows.keys.source
        size_limits.check_table((rows, contracts), self.loss.size, source)
        row = event + quiet_before[self.scenario]
        if self.occurrence is None and (repeats := self._repeats(row * contracts + self.contract)):
            logger.warning(
                f"{source}: {repeats:,} row(s) repeat a year, event and contract, and "
                "are summed as one occurrence. If the event strikes twice, add a date column."
            )
        return row, np.cumsum(counts) - counts + quiet_before, rows

    @cached_property
    def occurrences(self) -> tuple[Matrix, Ints]:
        """(events, contracts) losses in the order of the scenarios, and each one's first row."""
        return self.by_occurrence(self.loss), self.occurrence_rows[1]

    def by_occurrence(self, values: Floats) -> Matrix:
        """(events, contracts) sums of a value for each entry."""
        row, _, rows = self.occurrence_rows
        return summed(row, self.contract, values, (rows, self.shape[1]))

    def by_scenario(self, values: Floats) -> Matrix:
        """(scenarios, contracts) sums of a value for each entry."""
        return summed(self.scenario, self.contract, values, self.shape)

    def can_be_built(self) -> bool:
        """Whether `occurrences` is quick to build, and raises no error."""
        shape = self.loss.size + self.shape[0], self.shape[1]
        is_small = shape[0] * shape[1] <= size_limits.LOSSES.most // 2
        if not (self.has_ids and (is_small or is_better_sparse(shape, self.loss.size))):
            return False
        return self.occurrence is not None or "" not in self.keys.labels(self.keys.columns[0])[1]

    def only(self, kept: Flags | Ints) -> "Events":
        """These entries alone."""
        row = np.arange(self.loss.size) if self.row is None else self.row
        return replace(
            self,
            scenario=self.scenario[kept],
            contract=self.contract[kept],
            loss=self.loss[kept],
            row=row[kept],
            occurrence=None if self.occurrence is None else self.occurrence[kept],
            reinstated=None if self.reinstated is None else self.reinstated[kept],
        )

    def of_scenarios(self, chosen: Ints) -> "Events":
        """The events of the `chosen` scenarios, which ascend and are numbered anew from 0."""
        position = np.full(self.shape[0], -1)
        position[chosen] = np.arange(chosen.size)
        events = self.only(position[self.scenario] >= 0)
        shape = chosen.size, self.shape[1]
        return replace(events, scenario=position[events.scenario], shape=shape)

    def in_columns(self, columns: Ints, contracts: int) -> "Events":
        """With contract j moved to position columns[j] among so many `contracts`."""
        return replace(self, contract=columns[self.contract], shape=(self.shape[0], contracts))

    def matching(self, wanted: Mapping[str, Any]) -> Flags:
        """The entries whose columns have the given values (or one of them, for a list)."""
        kept = np.ones(self.loss.size, dtype=np.bool_)
        for name, values in wanted.items():
            column = self.rows.column(name, "events")
            codes, texts = self._labels(column)
            kept &= labels_equal_to(values, texts, self.rows.labels, column)[codes]
        return kept

    def values(self, column: str, wanted: Mapping[str, Any]) -> list[str]:
        """The groups that `column` puts the table's rows in, among the rows that are `wanted`."""
        kept = np.ones(len(self.rows.labels.frame), dtype=np.bool_)
        for name, values in wanted.items():
            codes, texts = self.rows.codes(other := self.rows.column(name, "events"))
            kept &= labels_equal_to(values, texts, self.rows.labels, other)[codes]
        codes, texts = self.rows.codes(column)
        used = sorted(texts[code] for code in np.unique(codes[kept]).tolist() if texts[code])
        return list({loosely(text): text for text in used}.values())

    def occurrence_numbers(self) -> Ints:
        """For each entry, a number for its event in its scenario, which rises with the scenario."""
        if self.occurrence is not None:
            return self.occurrence
        numbers = self.scenario.astype(np.int64)
        keys = self.keys
        for column in keys.columns:
            codes, labels = keys.labels(column)
            if column == keys.columns[0] and "" in labels:
                unnamed = (codes == labels.index("")) & (self.loss != 0)
                if unnamed.any():
                    raise InputError(
                        f"{keys.place(int(unnamed.argmax()))}: the loss has no event. "
                        "The occurrence basis and layers need one for each loss."
                    )
            numbers = np.unique(numbers * len(labels) + codes, return_inverse=True)[1]
        return numbers

    def _labels(self, column: str) -> tuple[Ints, list[str]]:
        """Of the entries. A loss without a label would silently escape every limit."""
        codes, texts = self.rows.codes(column)
        codes = codes if self.row is None else codes[self.row]
        if "" in texts and (empty := (codes == texts.index("")) & (self.loss != 0)).any():
            first = int(empty.argmax() if self.row is None else self.row[empty.argmax()])
            raise InputError(
                f"{self.rows.labels.place(first, column)}: the cell is empty, so it is unclear "
                "whether the loss counts. Fill it."
            )
        return codes, texts

    def _repeats(self, cells: Ints) -> int:
        """Rows that differ in a label, such as one event in two zones, are no repeats."""
        if cells.size == pd.unique(cells).size:
            return 0
        columns = filter(is_description, self.rows.labels.columns)
        labels = {column: self.rows.codes(column)[0] for column in columns}
        frame = pd.DataFrame({c: v if self.row is None else v[self.row] for c, v in labels.items()})
        return int(frame.assign(**{" cell": cells}).duplicated().sum())
