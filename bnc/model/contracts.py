"""The contracts table: the rules for each share, and the columns that constraints refer to."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Ints
from bnc.errors import InputError, listing, nearest, suggestion
from bnc.model.scenarios import Scenarios
from bnc.model.share_rules import RULE_COLUMNS, ShareRules
from bnc.model.table import Table


@dataclass(frozen=True, eq=False)
class Contracts:
    """Rows are in the order of the loss columns."""

    table: Table
    rules: ShareRules

    @classmethod
    def of(
        cls, table: Table | None, scenarios: Scenarios, defaults: Mapping[str, Any] | None
    ) -> "Contracts":
        if table is None:
            table = Table(pd.DataFrame({"contract": scenarios.contracts}), "the contracts table")
        table = in_order_of_losses(table, scenarios)
        return cls(table, ShareRules.of(table, defaults))

    def warnings(self) -> list[str]:
        """A misspelt rule would otherwise pass as just another column."""
        missing = [name for name in RULE_COLUMNS if not self.table.find(name)]
        return [
            f"{self.table.source}: column {column!r} does not restrict the shares. "
            f"If it should, name it {meant!r}."
            for column in self.table.columns
            if column.casefold() not in RULE_COLUMNS
            and (meant := nearest(column, missing, cutoff=0.8))
        ]

    def column(self, name: str, key: str) -> str:
        """The table's own spelling of the column that the setting `key` names."""
        column = self.table.find(name)
        if column is None:
            raise InputError(
                f"`{key}` names the column {name!r}, which is not in {self.table.source}. "
                + suggestion(name, self.table.columns)
            )
        return column

    def select(self, where: Mapping[str, Any] | None) -> Flags:
        """The contracts whose columns have the given values (or one of them, for a list)."""
        selected = np.ones(len(self.table.frame), dtype=np.bool_)
        for key, wanted in (where or {}).items():
            column = self.column(key, "where")
            values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
            selected &= np.any([self._matching(column, value) for value in values], axis=0)
        if not selected.any():
            raise InputError(
                f"no contract in {self.table.source} matches all of {where}. Loosen `where`."
            )
        return selected

    def values(self, column: str, selected: Flags) -> list[str]:
        """The groups that `column` puts the selected contracts in."""
        table = self.table.rows(selected)
        texts = table.texts(column)
        if "" in texts:
            raise InputError(
                f"{table.place(texts.index(''), column)}: the cell is empty. Name its group."
            )
        return list(dict.fromkeys(texts))

    def groups(self, selected: Flags, by: str | None) -> tuple[Ints, ...]:
        """The selected contracts grouped by a column, or else each on its own."""
        if by is None:
            return tuple(np.flatnonzero(selected)[:, None])
        column = self.column(by, "distinct")
        values = self.values(column, selected)
        return tuple(np.flatnonzero(selected & self._matching(column, v)) for v in values)

    def _matching(self, column: str, value: object) -> Flags:
        texts = self.table.texts(column)
        if isinstance(value, bool):
            matches = [text.casefold() == str(value).casefold() for text in texts]
        elif isinstance(value, Real):
            matches = list(self.table.numbers_or_nan(column) == float(value))
        else:
            matches = [text == str(value).strip() for text in texts]
        if not any(matches):
            raise InputError(
                f"no contract in {self.table.source} has {column} = {value!r}. "
                + suggestion(value, sorted(set(texts)))
            )
        return np.array(matches)


def with_contract_column(data: Any, source: str, default_names: list[str] | None) -> Table:
    """A table with a `contract` column, taken from a DataFrame's index if need be.

    `default_names` serve when the table has no names at all, and then the order counts.
    """
    table = Table.of(data, source)
    if table.find("contract"):
        return table
    index = table.frame.index
    if table.row_word == "row" and not (isinstance(index, pd.RangeIndex) and default_names):
        names = list(index)
    elif default_names and len(default_names) == len(index):
        names = default_names
    elif default_names:
        raise InputError(
            f"{table.source} has {len(index)} rows, but the losses have {len(default_names)} "
            "columns. Give one row for each contract."
        )
    else:
        raise InputError(
            f"{table.source} has no 'contract' column; it has {listing(table.columns)}. "
            "Put the contracts' names in a column called 'contract', with the header on line 1."
        )
    return Table(table.frame.assign(contract=names), table.source)


def contract_names(table: Table) -> list[str]:
    column = table.find("contract") or "contract"
    names = table.texts(column)
    seen = set()
    for position, name in enumerate(names):
        if not name or name in seen:
            fault = f"{name!r} is listed twice" if name else "the cell is empty"
            raise InputError(
                f"{table.place(position, column)}: {fault}. Give each contract one named row."
            )
        seen.add(name)
    return names


def in_order_of_losses(table: Table, scenarios: Scenarios) -> Table:
    """Match the rows of `table` to the loss columns by name."""
    position_of = {name: position for position, name in enumerate(contract_names(table))}
    loss_columns = set(scenarios.contracts)
    without_losses = [name for name in position_of if name not in loss_columns]
    without_row = [name for name in scenarios.contracts if name not in position_of]
    faults = []
    if without_losses:
        faults.append(f"{scenarios.source} has no loss column for {listing(without_losses)}")
    if without_row:
        faults.append(f"{table.source} has no row for {listing(without_row)}")
    if faults:
        raise InputError(
            f"{table.source} does not match the loss columns: {'; '.join(faults)}. "
            "Contracts are matched by name, so list the same names in both (column 'contract')."
        )
    order = [position_of[name] for name in scenarios.contracts]
    return table.rows(order)
