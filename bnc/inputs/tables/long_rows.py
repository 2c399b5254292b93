"""The checked rows of a long table, in the same form whatever its columns are called."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Floats, looked_up
from bnc.errors import InputError, listing
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import is_summary, loosely, role_of, squeezed
from bnc.inputs.tables.contract_columns import contract_columns
from bnc.inputs.tables.long_columns import long_columns
from bnc.inputs.tables.name_hints import hint_of, is_description, view_of
from bnc.inputs.tables.oddities import Oddity, Verdict, settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import NO_VALUE, SAMPLE_ROWS, Table, text_of
from bnc.inputs.tables.units import Unit
from bnc.inputs.tables.unlike_contracts import unit_of
from bnc.inputs.tables.unlike_rows import LossRows, addable, shared_unit, unit_of_column

_SIMULATED = {"stc", "stochastic"}  # Verisk's catalogue of simulated years
_NOT_SIMULATED = {"hist", "his", "historical", "rds", "eds", "det", "deterministic"}


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRows:
    """The rows of one or more long tables, ready to be summed into scenarios.

    `table` has the columns year, contract (a position in `contracts`) and loss. It may have
    weight, years, sample, estimate, and the `keys` that tell a year's events apart.
    """

    table: Table
    contracts: list[str]
    keys: tuple[str, ...]
    times: tuple[str, ...]  # the keys that put a year's events in order, the coarsest first
    labels: Table  # the columns that were set aside, such as peril and zone
    kind: str
    is_named: bool  # the table names its contracts
    lists_years: bool  # it has neither a contract nor an event column
    weight_column: str | None  # as the file calls it
    paths: tuple[Path, ...]
    set_aside: tuple[str, ...]
    unit: Unit
    has_column_for_each: bool  # contract, in place of one column of losses


def long_rows(table: Table, settings: ReadSettings, is_one_of_several: bool = False) -> LongRows:
    """Check a long table, and give its columns their standard names."""
    if settings.prices or settings.missing == "drop":
        raise InputError(
            f"{table.source} is read as a long table of losses, which takes no "
            f"`{'prices' if settings.prices else 'missing'}`. That needs one table, with a column "
            "for each asset or one row for each date and asset. Name the columns of the latter "
            f"with {setting('columns', {'contract': 'NAME'})}, and likewise year and loss."
        )
    columns = long_columns(table, settings, is_one_of_several)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows below its header. Export it again.")
    table.refuse_units_row()
    taken = (columns.estimate, columns.contract, columns.event, columns.year, columns.loss)
    table = of_one_kind(table, taken)
    groups = (columns.year, columns.contract)
    table, unit = addable(
        LossRows(table=table, loss=columns.loss, groups=groups, taken=taken, settings=settings)
    )
    numeric = {"weight": columns.weight, "sample": columns.sample, "estimate": columns.estimate}
    numeric["years"] = next(iter(table.with_role("years")), None)
    data: dict[str, Any] = {role: table.numbers(name) for role, name in numeric.items() if name}
    data["year"] = _years(table, columns.year)
    if "weight" in data:
        refuse_cells(table, data["weight"] < 0, columns.weight, "is negative, and no probability")
    if "sample" in data:
        refuse_cells(
            table, np.rint(data["sample"]) != data["sample"], columns.sample, "is not whole"
        )
    keys = [columns.event, *columns.dates] if columns.event else []
    if columns.event and columns.model:
        keys.append(columns.model)
        table = table.noting(f"an event is its {columns.model!r} and its {columns.event!r}")
    key_names = tuple(f"key {number}" for number in range(len(keys)))
    data |= {key: table.frame[name].array for key, name in zip(key_names, keys, strict=True)}
    used = {columns.year, columns.loss, columns.contract, *numeric.values(), *keys}
    if columns.loss:
        if columns.contract:
            data["contract"], contracts, merged = contracts_of_rows(table, columns.contract)
            table = replace(table, warnings=(*table.warnings, *merged))
        else:
            data["contract"] = np.zeros(len(table.frame), np.int64)
            contracts = [columns.loss]
        if not (columns.contract or is_one_of_several):
            table = settled(table, [unnamed_contracts(table, used)], settings)
        if "loss" not in settings.columns:
            table = settled(table, [_other_views(table, columns.loss)], settings)
        data["loss"] = table.numbers(columns.loss, is_return=settings.returns)
        frame = pd.DataFrame(data, index=table.frame.index, copy=False)
    else:
        others = [*used, *columns.dates, ""]
        found = contract_columns(table, others, settings, has_years=True, has_events=True)
        table = found.table
        contracts = found.names
        frame = _stacked(pd.DataFrame(data, index=table.frame.index), found.matrix)
        used.update(contracts)
        own = unit_of_column(table, contracts[0]) if len(contracts) == 1 else unit_of(contracts)
        unit = replace(own, currency=unit.currency or own.currency)
    labels = table.frame[[name for name in table.columns if name and name not in used]]
    if not table.path:  # a caller's DataFrame may change later
        labels = labels.copy()
    if len(labels) < len(frame):
        labels = labels.iloc[np.repeat(np.arange(len(labels)), len(contracts))]
    times = sorted(columns.dates if columns.event else (), key=_fineness)
    return LongRows(
        times=tuple(key_names[keys.index(name)] for name in times),
        labels=replace(table, frame=labels),
        table=replace(table, frame=frame),
        contracts=contracts,
        keys=key_names,
        kind=columns.kind,
        is_named=bool(columns.contract or not columns.loss),
        lists_years=not (columns.contract or columns.event),
        weight_column=columns.weight,
        paths=(table.path,) if table.path else (),
        set_aside=tuple(name or "(unnamed)" for name in table.columns if name not in used),
        unit=unit,
        has_column_for_each=not columns.loss,
    )


def joined(parts: list[LongRows]) -> LongRows:
    """The rows of several tables as one, with the contracts of each after those before."""
    first = parts[0]
    frames = []
    contracts = list[str]()
    size_limits.ROWS.check(sum(len(part.table.frame) for part in parts), "the set of tables")
    for part in parts:
        frame = part.table.frame
        if (part.kind, set(frame.columns)) != (first.kind, set(first.table.columns)):
            raise InputError(
                f"{first.table.source} and {part.table.source} differ in their columns of "
                "events, dates, samples or weights. Export them all in the same way."
            )
        frames.append(frame.assign(contract=frame["contract"].astype(np.int64) + len(contracts)))
        contracts += part.contracts
    if len({frame["year"].dtype.kind for frame in frames}) > 1:
        frames = [frame.assign(year=frame["year"].map(text_of)) for frame in frames]
    sources = [part.table.source for part in parts]
    table = Table(
        pd.concat(frames),
        sources[0] + (f" and {len(parts) - 1} more" if len(parts) > 1 else ""),
        first.table.row_word,
        notes=tuple(f"{p.table.source}: {note}" for p in parts for note in p.table.notes),
        warnings=tuple(warning for part in parts for warning in part.table.warnings),
    )
    require_distinct(table.source, contracts)
    return replace(
        first,
        table=table,
        labels=replace(table, frame=joined_labels([part.labels for part in parts])),
        contracts=contracts,
        lists_years=all(part.lists_years for part in parts),
        paths=tuple(path for part in parts for path in part.paths),
        set_aside=tuple(name for part in parts for name in part.set_aside),
        unit=shared_unit(sources, [part.unit for part in parts]),
    )


def joined_labels(tables: list[Table]) -> pd.DataFrame:
    """The rows of all the tables. Zone and ZONE are one column, which is empty where it lacks."""
    spelling: dict[str, str] = {}
    frames = [
        table.frame.rename(columns=lambda name: spelling.setdefault(squeezed(name), name))
        for table in tables
    ]
    return pd.concat(frame.loc[:, ~frame.columns.duplicated()] for frame in frames)


def _fineness(column: str) -> int:
    units = ("year", "month", "date", "day", "hour", "minute")
    return next((n for n, unit in enumerate(units) if unit in squeezed(column)), len(units))


def _stacked(frame: pd.DataFrame, matrix: Floats) -> pd.DataFrame:
    """A row for each cell of `matrix`."""
    rows, width = matrix.shape
    frame = frame.iloc[np.repeat(np.arange(rows), width)]
    return frame.assign(contract=np.tile(np.arange(width), rows), loss=matrix.ravel())


def of_one_kind(table: Table, taken: Collection[str | None]) -> Table:
    """Rows of gross and of net losses, or of simulated and historical years, must not be summed.

    The columns that are `taken` have another meaning.
    """
    for column in table.columns:
        if column in taken or not _tells_kinds(table, column):
            continue
        codes, labels = table.labels(column)
        if len(labels) == 1:
            continue
        usual = [label for label in labels if loosely(label) == "loss"]
        if set(map(loosely, labels)) <= _SIMULATED | _NOT_SIMULATED:
            usual = [label for label in labels if loosely(label) in _SIMULATED]
        if not usual:
            # Quantiles and perspectives are alternatives, but types may be parts of one loss.
            may_add_up = role_of(column) == "kind" and squeezed(column).endswith("type")
            may_add_up &= not any(map(view_of, labels))
            raise InputError(
                f"{table.source}, column {column!r} has rows of several kinds: {listing(labels)}. "
                f"Choose with {setting('rows', {column: labels[0]})}"
                + (f", or sum them all with {setting('ignore', column)}." if may_add_up else ".")
            )
        refuse_cells(table, np.array([not label for label in labels])[codes], column, "is no kind")
        table = table.rows(np.isin(labels, usual)[codes])
        table = table.noting(f"only rows with {column} = {usual[0]}")
    return table


def _tells_kinds(table: Table, column: str) -> bool:
    """By its name, or by values such as STC and HIST, or GU and GR."""
    if role_of(column) in ("kind", "catalog"):
        return True
    if table.is_numeric(column) or is_description(column):
        return False
    labels = table.some_labels(column)
    keys = set(map(loosely, labels))
    if keys & _SIMULATED and (keys & _NOT_SIMULATED or keys <= _SIMULATED):
        return True
    views = [view_of(label) for label in labels]
    return len(labels) > 1 and all(view and not view[1] for view in views)


def _other_views(table: Table, loss: str) -> Oddity | None:
    """Views of the loss that lost to the column `loss` only because their names are less usual."""
    views = [name for name in table.columns if (view := view_of(name)) and not view[1]]
    if loss not in views or len(views) < 2:
        return None
    finding = f"was taken for the loss, and is one of several views of it ({listing(views)})"
    remedy = f"Confirm it, or choose another, with {setting('columns', {'loss': loss})}."
    return Oddity((), f"column {loss!r}", finding, Verdict.WARN, remedy)


def unnamed_contracts(table: Table, used: set[str | None]) -> Oddity | None:
    """A column that may name the contracts of a table that was read as one contract."""
    for column in table.columns:
        if column in used or role_of(column) or is_description(column):
            continue
        hint = hint_of(column)[0]
        if hint not in (None, "id") or view_of(column) or table.frame[column].dtype.kind == "f":
            continue
        labels = table.some_labels(column)
        if "" not in labels and 1 < len(labels) < min(len(table.frame), SAMPLE_ROWS // 2):
            return Oddity(
                (),
                f"column {column!r}",
                f"may name contracts ({listing(labels, most=3)}), but all rows were read as one",
                Verdict.WARN,
                f"If it does, add {setting('columns', {'contract': column})}. "
                f"If not, add {setting('ignore', column)}.",
            )
    return None


def _years(table: Table, column: str) -> Any:
    """Whole numbers, or else text."""
    cells = table.frame[column]
    if cells.dtype == np.int64:
        return cells.to_numpy()
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    years = replace(table, frame=pd.DataFrame({column: distinct}))
    numbers = years.numbers_or_nan(column)
    labels = years.texts(column)
    whole = (np.rint(numbers) == numbers) & (np.abs(numbers) < 2**53)
    whole &= np.array([any(map(str.isdigit, label)) for label in labels])  # a dash is no year 0
    if whole.all():
        return numbers.astype(np.int64)[codes]
    faulty = ~whole
    if np.isnan(numbers).mean() > 0.5:  # names or dates
        faulty = np.array([_is_missing(label) or is_summary(label) for label in labels])
    refuse_cells(table, faulty[codes], column, "is not a year")
    return np.array(labels, dtype=object)[codes]


def contracts_of_rows(table: Table, column: str) -> tuple[Any, list[str], list[str]]:
    """Each row's position among the contracts that `column` names, their names, and warnings."""
    codes, names = table.labels(column)
    size_limits.CONTRACTS.check(len(names), table.source)
    # NA is North America as often as it is a missing value.
    faulty = np.array([name != "NA" and _is_missing(name) for name in names])
    if faulty.any():
        refuse_cells(table, faulty[codes], column, "is not a contract")
    spelling = {loosely(name): name for name in sorted(names, reverse=True)}
    usual = [spelling[loosely(name)] for name in names]
    warnings = [
        f"{table.source}: {name!r} is taken for the contract {first!r}. If it is not, rename it."
        for name, first in zip(names, usual, strict=True)
        if name != first
    ]
    # By name, so that the order of the rows does not change the problem.
    by_number = all(name.isdecimal() for name in usual)
    ordered = sorted(set(usual), key=lambda name: (by_number * len(name), name))
    position = {name: j for j, name in enumerate(ordered)}
    positions = np.array([position[name] for name in usual], dtype=np.int16)
    in_order = np.array_equal(positions, np.arange(positions.size))
    return codes if in_order else looked_up(positions, codes), ordered, warnings


def _is_missing(label: str) -> bool:
    return not label or bool(NO_VALUE.fullmatch(label))


def require_one_contract(source: str, contracts: Collection[str], name: str) -> None:
    """Of a table that is to be named as one contract."""
    if len(contracts) > 1:
        raise InputError(
            f"{source} holds {len(contracts)} contracts, so it cannot be the contract {name!r}. "
            "Give each file one contract, or contracts of its own."
        )


def require_distinct(source: str, names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if loosely(name) in seen:
            raise InputError(
                f"{source}: {seen[loosely(name)]!r} and {name!r} may be one contract or two. "
                "Spell one contract in one way, and give two contracts different names."
            )
        seen[loosely(name)] = name


def refuse_cells(table: Table, faulty: Flags, column: str | None, fault: str) -> None:
    """Name the first `faulty` row, with its cell in `column` and the `fault` of that."""
    if column is not None and faulty.any():
        position = int(faulty.argmax())
        text = table.row_texts(position)[column]
        what = f"{text!r} {fault}" if text else "the cell is empty"
        raise InputError(
            f"{table.place(position, column)}: {what}. Correct it, or remove the row if it "
            "holds units or a subtotal."
        )
