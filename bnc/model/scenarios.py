"""The losses table: a row for each scenario and a column for each contract."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.model.table import Table

_ID_COLUMN = re.compile(r"year|scenario|period|trial|date|unnamed: \d+|", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_PROBABILITY_SUM_TOLERANCE = 1.000001e-6


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Checked losses per unit share, (scenarios, contracts). Positive is a loss."""

    losses: Floats
    contracts: tuple[str, ...]
    probabilities: Floats | None  # None: all equal
    source: str
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, losses: Any, probabilities: Any = None) -> "Scenarios":
        table = Table.of(losses, "losses")
        id_columns = [name for name in table.columns if _ID_COLUMN.fullmatch(name)]
        probability_column = table.find("probability")
        contracts = [
            name for name in table.columns if name not in (*id_columns, probability_column)
        ]
        if not contracts or table.frame.empty:
            raise InputError(
                f"{table.source} has no {'scenarios' if contracts else 'contracts'}. It needs "
                "a named column for each contract and a row for each scenario."
            )
        _check_ids(table, id_columns)
        matrix = np.empty((len(table.frame), len(contracts)))
        for j, name in enumerate(contracts):
            matrix[:, j] = table.numbers(name)
        return cls(
            losses=matrix,
            contracts=tuple(contracts),
            probabilities=_probabilities(table, probability_column, probabilities),
            source=table.source,
            warnings=_suspected_totals(table, contracts, matrix),
        )

    def __len__(self) -> int:
        return len(self.losses)

    def weights(self) -> Floats:
        """The probabilities, equal ones included."""
        if self.probabilities is None:
            return np.full(len(self), 1 / max(len(self), 1))
        return self.probabilities


def has_column_names(losses: Any) -> bool:
    if isinstance(losses, pd.DataFrame):
        return not isinstance(losses.columns, pd.RangeIndex)
    return isinstance(losses, Table | Mapping)


def _check_ids(table: Table, id_columns: list[str]) -> None:
    """Ids play no part in the solve, but they show up tables of the wrong kind."""
    for column in id_columns:
        if table.frame[column].dtype.kind in "iuf":
            continue
        for position, text in enumerate(table.texts(column)):
            if _TOTAL.fullmatch(text):
                raise InputError(
                    f"{table.place(position, column)}: {text!r} is not a scenario. "
                    "Remove the totals row."
                )
    named = [name for name in id_columns if name and not name.lower().startswith("unnamed")]
    if not named:
        return
    repeats = table.frame.duplicated(id_columns).to_numpy()
    if repeats.any():
        position = int(repeats.argmax())
        raise InputError(
            f"{table.place(position, named[0])}: {table.texts(named[0])[position]!r} appears "
            "twice, as in a table of events. Sum the losses to one row for each scenario and "
            "one column for each contract, or remove this column if each row is a scenario."
        )


def _suspected_totals(table: Table, contracts: list[str], matrix: Floats) -> tuple[str, ...]:
    """Totals without a label could be chance, so they get a warning and not an error."""

    def last_is_total(parts: Floats, least_terms: int) -> bool:
        others = parts[:-1]
        return bool(
            np.allclose(parts[-1], others.sum(axis=0), rtol=1e-6, atol=0)
            and np.count_nonzero(others, axis=0).max(initial=0) >= least_terms
            and np.count_nonzero(others) >= 6
        )

    found = []
    if last_is_total(matrix, least_terms=3):
        found.append(
            f"{table.place(-1)} is the sum of the rows above it, and was read as a scenario. "
            "If it is a totals row, remove it."
        )
    if last_is_total(matrix.T, least_terms=2):
        found.append(
            f"{table.source}, column {contracts[-1]!r} is the sum of the other columns, and was "
            "read as a contract. If it is a totals column, remove it."
        )
    return tuple(found)


def _probabilities(losses: Table, column: str | None, given: Any) -> Floats | None:
    if given is not None and column is not None:
        raise InputError(
            f"{losses.source} has a {column!r} column, and probabilities were given too. Keep one."
        )
    table = losses
    if given is not None:
        table, column = _as_table(given, losses), "probability"
    if column is None:
        return None
    values = table.numbers(column)
    if (values < 0).any():
        position = int((values < 0).argmax())
        raise InputError(
            f"{table.place(position, column)}: the probability {values[position]:g} is negative. "
            "Probabilities must be 0 or more, and sum to 1."
        )
    if abs(values.sum() - 1) > _PROBABILITY_SUM_TOLERANCE:
        raise InputError(
            f"{table.source}, column {column!r}: the probabilities sum to {values.sum():.9g}, "
            "not 1. Add the missing scenarios, divide by that sum, or leave the "
            "probabilities out if all scenarios are equally likely."
        )
    return None if (values == values[0]).all() else values.copy()


def _as_table(probabilities: Any, losses: Table) -> Table:
    table = Table.of(probabilities, "probabilities")
    frame, index = table.frame, losses.frame.index
    if frame.shape != (len(index), 1):
        raise InputError(
            f"probabilities has shape {frame.shape}, but {losses.source} has {len(index):,} "
            "scenarios. Give one probability for each scenario."
        )
    # A Series with the same labels in another order is matched by label, as pandas would.
    labelled = isinstance(probabilities, pd.Series) and frame.index.is_unique and index.is_unique
    if labelled and index.isin(frame.index).all():
        frame = frame.loc[index]
    return Table(frame.set_axis(["probability"], axis="columns"), table.source)
