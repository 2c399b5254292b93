"""The contracts table: the rules for each share, and the columns that constraints refer to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Ints
from bnc.errors import InputError, listing, nearest, suggestion
from bnc.inputs.tables.column_names import is_summary, loosely
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import readings
from bnc.model.share_rules import RULE_COLUMNS, ShareRules


@dataclass(frozen=True, eq=False)
class Contracts:
    """The contracts table and its rules for shares, in the order of the loss columns."""

    table: Table
    rules: ShareRules
    given: Table | None = None  # the user's contracts table, as it was given

    @classmethod
    def of(
        cls,
        table: Table | None,
        scenarios: Scenarios,
        defaults: Mapping[str, Any] | None,
        given: Table | None,
    ) -> "Contracts":
        """Match `table` to the losses by name. Without one, every contract takes the defaults."""
        if table is None:
            table = Table(pd.DataFrame({"contract": scenarios.contracts}), "the contracts table")
        table = in_order_of_losses(table, scenarios)
        return cls(table, ShareRules.of(table, defaults), given)

    def warnings(self) -> list[str]:
        """The table's own warnings, and one for each column that looks like a misspelt rule."""
        rules = [self.table.find(name) for name in RULE_COLUMNS]
        missing = [name for name, column in zip(RULE_COLUMNS, rules, strict=True) if not column]
        return [*self.table.warnings] + [
            f"{self.table.source}: column {column!r} does not restrict the shares. "
            f"If it should, name it {meant!r}."
            for column in self.table.columns
            if column not in rules and (meant := nearest(column, missing, cutoff=0.8))
        ]

    def to_frame(self) -> pd.DataFrame:
        """The table by contract, with its numbers parsed, so that it needs no read settings."""
        table = self.table
        columns = dict[str, Any]()
        for column in (c for c in table.columns if c != table.find("contract")):
            texts = table.texts(column)
            filled = np.array([text != "" for text in texts])
            if table.is_numeric(column):
                columns[column] = table.frame[column].to_numpy(copy=True)
            elif all(readings(text) for text in texts if text):
                columns[column] = np.full(filled.size, np.nan)
                columns[column][filled] = table.rows(filled).numbers(column, infinite=True)
            else:
                columns[column] = texts
        return pd.DataFrame(columns, index=pd.Index(contract_names(table), name="contract"))

    def column(self, name: str, key: str) -> str:
        """The table's own spelling of the column that the setting `key` names."""
        return self.table.named(name, key)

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
        spelling = {loosely(text): text for text in reversed(texts)}
        return list(dict.fromkeys(spelling[loosely(text)] for text in texts))

    def groups(self, selected: Flags, by: str | None) -> tuple[Ints, ...]:
        """The selected contracts grouped by a column, or else each on its own."""
        if by is None:
            return tuple(np.flatnonzero(selected)[:, None])
        column = self.column(by, "distinct")
        self.values(column, selected)  # refuses an empty cell
        members = np.flatnonzero(selected)
        groups = pd.factorize(self._keys(column)[0][members])[0]
        by_group = members[np.argsort(groups, kind="stable")]
        return tuple(np.split(by_group, np.cumsum(np.bincount(groups))[:-1]))

    @cached_property
    def _keys_of_columns(self) -> dict[str, tuple[Ints, dict[str, int]]]:
        return {}

    def _keys(self, column: str) -> tuple[Ints, dict[str, int]]:
        """Each contract's code for its value, and the code of each value. `per` asks often."""
        if column not in self._keys_of_columns:
            keys = np.array([loosely(text) for text in self.table.texts(column)], dtype=object)
            codes, distinct = pd.factorize(keys)
            self._keys_of_columns[column] = codes, {key: n for n, key in enumerate(distinct)}
        return self._keys_of_columns[column]

    def _matching(self, column: str, value: object) -> Flags:
        matches: Flags
        if isinstance(value, Real) and not isinstance(value, bool):
            matches = self.table.numbers_or_nan(column) == float(value)
        else:
            codes, code_of = self._keys(column)
            matches = codes == code_of.get(loosely(str(value)), -1)
        if not matches.any():
            raise InputError(
                f"no contract in {self.table.source} has {column} = {value!r}. "
                + suggestion(value, sorted(set(self.table.texts(column))))
            )
        return matches


def with_contract_column(data: Any, source: str, default_names: list[str] | None) -> Table:
    """A table with a `contract` column, taken from a DataFrame's index if need be.

    `default_names` serve when the table has no names at all, and then the order counts.
    """
    table = Table.of(data, source)
    if table.find("contract"):
        return table
    index = table.frame.index
    if table.path and (column := column_of_names(table)) is not None:
        frame = table.frame.assign(contract=table.frame[column])
        named_by = repr(column) if column else "the first column"
        return replace(table, frame=frame).noting(f"contracts are named by {named_by}")
    if not table.path and not (isinstance(index, pd.RangeIndex) and default_names):
        names = list(index)
    elif default_names and len(default_names) == len(index):
        names = default_names
    elif default_names:
        raise InputError(
            f"{table.source} has {len(index)} rows, but the losses have {len(default_names)} "
            "columns. Give one row for each contract."
        )
    elif len(rivals := table.with_role("contract")) > 1:
        raise InputError(
            f"{table.source}: {listing(rivals)} could each name the contracts. Call the one that "
            "does 'contract'."
        )
    else:
        raise InputError(
            f"{table.source} has no 'contract' column; it has {listing(table.columns)}. "
            "Put the contracts' names in a column called 'contract'."
        )
    return replace(table, frame=table.frame.assign(contract=names))


def column_of_names(table: Table) -> str | None:
    """In a file without a `contract` column: the one with a name like it, or a saved index."""
    for role in ("contract", "other contract"):
        if found := table.with_role(role):
            return found[0] if len(found) == 1 else None
    first = table.columns[0]
    if first.casefold() not in ("", "index", "name", "unnamed: 0"):
        return None
    return first if np.isnan(table.numbers_or_nan(first)).any() else None


def listed_names(table: Table | None) -> list[str]:
    """The names in a contracts or shares table, unchecked, to tell contracts among the losses."""
    if table is None:
        return []
    column = table.find("contract") or column_of_names(table)
    return [] if column is None else table.texts(column)


def contract_names(table: Table) -> list[str]:
    """The cells of the `contract` column, which must be filled and distinct."""
    column = table.find("contract") or "contract"
    names = table.texts(column)
    if "" in names[:1]:
        table.refuse_units_row()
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
    """Match the rows of `table` to the contracts of the losses by name."""
    table = _without_totals_row(table, scenarios)
    return table.rows(_positions(contract_names(table), table.source, scenarios, may_add=False))


def unlisted_contracts(table: Table, scenarios: Scenarios) -> list[str]:
    """The contracts that `table` has no row for, provided that it names no unknown one."""
    listed = set(map(loosely, contract_names(_without_totals_row(table, scenarios))))
    if not listed <= set(map(loosely, scenarios.contracts)):
        return []
    return [name for name in scenarios.contracts if loosely(name) not in listed]


def including_lossless(scenarios: Scenarios, table: Table) -> Scenarios:
    """Add the contracts of `table` that a long table leaves out, as they never have a loss."""
    if not scenarios.origin.omits_zeros:
        return scenarios
    names = contract_names(_without_totals_row(table, scenarios))
    found = set(_positions(names, table.source, scenarios, may_add=True))
    if len(found) == len(names):
        return scenarios
    lossless = [name for position, name in enumerate(names) if position not in found]
    return scenarios.in_columns(range(len(found)), [*scenarios.contracts, *lossless])


def with_contracts(scenarios: Scenarios, names: Sequence[str]) -> Scenarios:
    """Other losses for the same contracts, with their columns in the order of `names`."""
    if scenarios.contracts == tuple(names):
        return scenarios
    columns = _positions(names, "the problem", scenarios, scenarios.origin.omits_zeros)
    return scenarios.in_columns(columns, names)


def _without_totals_row(table: Table, scenarios: Scenarios) -> Table:
    if len(table.frame) < 2:
        return table
    row = table.row_texts(-1)
    label = row[table.find("contract") or "contract"] or next(filter(is_summary, row.values()), "")
    if not is_summary(label) or loosely(label) in map(loosely, scenarios.contracts):
        return table
    where = f"{table.row_word} {table.frame.index[-1]}"
    return table.rows(slice(-1)).noting(f"{where} ({label}) is set aside")


def _positions(names: Sequence[str], source: str, scenarios: Scenarios, may_add: bool) -> list[int]:
    """Where in `names` each contract of the losses is. Case counts only if it has to."""
    sides = (names, scenarios.contracts)
    is_clear = all(len(set(map(loosely, side))) == len(side) for side in sides)
    key = loosely if is_clear else str.strip
    position_of = {key(name): position for position, name in enumerate(names)}
    with_losses = set(map(key, scenarios.contracts))
    without_losses = [name for name in names if key(name) not in with_losses]
    without_row = [name for name in scenarios.contracts if key(name) not in position_of]
    if not without_row and (may_add or not without_losses):
        return [position_of[key(name)] for name in scenarios.contracts]
    if without_losses and scenarios.origin.has_terms:
        raise InputError(
            f"{source}: {scenarios.origin.terms_source} has no layer {listing(without_losses)}. "
            + suggestion(without_losses[0], without_row or scenarios.contracts)
        )
    faults = []
    remedy = ""
    if without_losses:
        faults.append(f"{scenarios.source} has no loss column for {listing(without_losses)}")
    if without_row:
        faults.append(f"{source} has no row for {listing(without_row)}")
    if scenarios.origin.has_terms:
        raise InputError(f"{faults[0]}. Give each layer of {scenarios.origin.terms_source} one.")
    if without_row and scenarios.origin.kind == "wide table":
        remedy = f" Leave a column out with {setting('ignore', without_row[0])}."
    elif without_row and not scenarios.origin.omits_zeros and len(scenarios.contracts) == 1:
        remedy = f" Name a column of contracts with {setting('columns', {'contract': 'NAME'})}."
    raise InputError(
        f"{source} does not match the loss columns: {'; '.join(faults)}. Contracts are matched "
        f"by name, so list the same names in both (column 'contract').{remedy}"
    )
