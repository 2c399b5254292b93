"""A table with a row for each scenario and a column for each contract."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import is_pivot_label, is_total, role_of
from bnc.inputs.tables.contract_columns import contract_columns
from bnc.inputs.tables.dates import are_dates, dates_of_index, is_written_date
from bnc.inputs.tables.market_data import complete_rows, mistaken_series, returns_of_prices
from bnc.inputs.tables.odd_rows import odd_first_row, without_odd_rows
from bnc.inputs.tables.oddities import settled
from bnc.inputs.tables.price_fields import closing_prices
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.scenarios import Origin, Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.totals import suspected_totals
from bnc.inputs.tables.unlike_contracts import ContractLosses, unit_of, unlike_contracts
from bnc.inputs.tables.unlike_rows import scenario_currency
from bnc.inputs.tables.years import UNLISTED

_INDEX = re.compile(r"unnamed: \d+|id|", re.IGNORECASE)
_PROBABILITY_SUM_TOLERANCE = 1.000001e-6


def wide_scenarios(table: Table, settings: ReadSettings, probabilities: Any) -> Scenarios:
    """The scenarios of a wide table. Returns are not yet turned into losses.

    Args:
        probabilities: (scenarios,) if they are given apart from the table, or None.
    """
    for key in ("samples", "estimate"):
        if getattr(settings, key) is not None:
            raise InputError(f"{table.source} is a wide table, which takes no `{key}`. Remove it.")
    table, quotes = closing_prices(table, settings)
    named = {role: table.named(name, "columns") for role, name in settings.columns.items()}
    weight = named.pop("weight", None) or _weight_column(table)
    ids = [*named.values(), *(n for n in table.columns if _is_id(n) and not settings.keeps(n))]
    ids = list(dict.fromkeys(ids))
    table.refuse_units_row()
    table = without_odd_rows(table, ids, settings)
    _check_ids(table, ids)
    table, names, matrix, ids = _contracts(table, ids, weight, settings)
    contracts = ContractLosses(
        names=names, matrix=matrix, settings=settings, is_file=bool(table.path), are_columns=True
    )
    table = settled(table, unlike_contracts(contracts), settings)
    table, currency = scenario_currency(table, [*names, *ids, weight], settings)
    warnings = [*table.warnings, *suspected_totals(table, names, matrix)]
    warnings += _skipped_years(table, ids, settings)
    weights = checked_probabilities(table, weight, probabilities)
    labels = _labels(table, ids)
    notes = table.notes
    if absent := _absent_years(table, settings, weights):
        size_limits.LOSSES.check((len(matrix) + absent) * len(names), table.source)
        matrix = np.vstack([matrix, np.zeros((absent, len(names)))])
        labels = None if labels is None else labels.append(pd.Index([UNLISTED] * absent))
        notes += (f"{absent:,} years without a row count as zeros",)
    if weights is not None and weight:
        notes += (f"probabilities from {weight!r}",)
    used = {*names, weight}
    unit = unit_of(names)
    origin = Origin(
        paths=(table.path,) if table.path else (),
        set_aside=(*(name or "(unnamed)" for name in table.columns if name not in used), *quotes),
        notes=notes,
        unit=replace(unit, currency=currency or unit.currency),
    )
    scenarios = Scenarios(
        matrix, tuple(names), weights, table.source, tuple(warnings), origin, labels
    )
    return scenarios if absent else replace(scenarios, dates=_dates(table, ids, labels, settings))


def _dates(
    table: Table, ids: list[str], labels: "pd.Index[Any] | None", settings: ReadSettings
) -> Table | None:
    """What puts the rows in the order of time, if they are a series and not independent draws."""
    if settings.prices:  # which are sorted by now
        return Table(pd.DataFrame({"row": np.arange(len(table.frame))}), table.source)
    if (date := _date_column(table, ids)) is not None:
        return table.column(date)
    return None if labels is None else dates_of_index(labels, table.source, settings.holds_gains)


def _contracts(
    table: Table, ids: list[str], weight: str | None, settings: ReadSettings
) -> tuple[Table, list[str], Floats, list[str]]:
    """The rows that are scenarios, the contracts, their values, and the columns of labels."""
    date = _date_column(table, ids)
    found = contract_columns(
        table,
        [*ids, weight],
        settings,
        has_years=date is not None or any(not _INDEX.fullmatch(name) for name in ids),
        may_be_missing=settings.holds_gains or settings.missing == "drop" or date is not None,
    )
    table = found.table
    names = found.names
    matrix = found.matrix
    _refuse_long_table(table, ids, names)
    if all(map(_INDEX.fullmatch, ids)):
        _refuse_repeats(table, found.labels)
        ids = [*found.labels, *ids]
    date = _date_column(table, [*ids, *found.labels]) if date is None else date
    if settings.prices:
        time = next(iter(ids), None) if date is None else date
        table, matrix = returns_of_prices(table, names, matrix, time, settings)
    if np.isnan(matrix.min()):
        table, matrix = complete_rows(table, names, matrix, settings)
    oddities = [
        mistaken_series(table, names, matrix, date, settings),
        None if ids else odd_first_row(table, matrix),
    ]
    return settled(table, oddities, settings), names, matrix, ids


def _is_id(name: str) -> bool:
    return role_of(name) in ("year", "date", "event", "sample") or bool(_INDEX.fullmatch(name))


def _date_column(table: Table, ids: list[str]) -> str | None:
    """The first column that holds dates: as text, or as numbers if it is one of `ids`."""
    if table.frame.empty:
        return None
    head = table.rows(slice(200))
    for name in table.columns:
        if table.is_numeric(name) and name not in ids:
            continue
        if is_written_date(head.texts(name)[-1]) or role_of(name) == "date":
            return name
        if name in ids and are_dates(np.nan_to_num(head.numbers_or_nan(name))):
            return name
    return None


def _weight_column(table: Table) -> str | None:
    found = table.with_role("weight")
    if len(found) > 1:
        raise InputError(f"{table.source}: {listing(found)} each hold probabilities. Keep one.")
    return found[0] if found else None


def _check_ids(table: Table, ids: list[str]) -> None:
    """Ids play no part in the solve, but they show up tables of the wrong kind."""
    _refuse_repeats(table, [name for name in ids if not _INDEX.fullmatch(name)])
    if ids and is_pivot_label(ids[0]) and np.isnan(table.numbers_or_nan(ids[0])).all():
        others = [name for name in table.columns if name != ids[0] and not is_total(name)]
        if all(map(str.isdecimal, others)):
            raise InputError(
                f"{table.source} seems to have a row for each contract and a column for each "
                "year. Swap the rows and columns of the pivot table."
            )


def _refuse_repeats(table: Table, ids: list[str]) -> None:
    repeats = table.frame.duplicated(ids).to_numpy() if ids else np.zeros(0)
    if not repeats.any():
        return
    position = int(repeats.argmax())
    ignore = setting("ignore", ids[0])
    texts = table.texts(ids[0])
    if not texts[position]:
        raise InputError(
            f"{table.place(texts.index(''), ids[0])}: the cell is empty. Give each row its own "
            f"{ids[0]}. If each row is a scenario anyway, add {ignore}."
        )
    raise InputError(
        f"{table.place(position, ids[0])}: {texts[position]!r} appears twice, as in a long table. "
        f"If it is one, name its columns with {setting('columns', {'loss': 'NAME'})}, and likewise "
        f"year, contract or event. If each row is a scenario, add {ignore}."
    )


def _refuse_long_table(table: Table, ids: list[str], names: list[str]) -> None:
    """A long table whose column names are unknown shows in its column of contracts."""
    known = {*ids, *names, *table.numeric_columns}
    for column in (column for column in table.columns if column not in known):
        if role_of(column) == "contract" or (not ids and _repeats_names(table, column)):
            raise InputError(
                f"{table.source}, column {column!r} may name the contracts of a long table. If so, "
                f"name its columns with {setting('columns', {'contract': column})}, and likewise "
                f"year and loss. If each row is a scenario, add {setting('ignore', column)}."
            )


def _repeats_names(table: Table, column: str) -> bool:
    labels = table.labels(column)[1]
    return "" not in labels and 1 < len(labels) < len(table.frame)


def _skipped_years(table: Table, ids: list[str], settings: ReadSettings) -> list[str]:
    years = [name for name in ids if role_of(name) not in ("date", "event", "sample")]
    years = [name for name in years if not _INDEX.fullmatch(name)]
    if len(years) != 1 or settings.years or settings.holds_gains or table.with_role("weight"):
        return []
    if np.isnan(table.rows([0]).numbers_or_nan(years[0])[0]):
        return []
    numbers = table.numbers_or_nan(years[0])
    if not len(numbers) < np.ptp(numbers) + 1 <= 1000 * len(numbers) or are_dates(numbers):
        return []
    return [
        f"{table.source}, column {years[0]!r} skips some numbers, and only the "
        f"{len(numbers):,} rows count as scenarios. If years without a loss are left out, "
        f"give the number of years with {setting('years', 'N')}."
    ]


def _labels(table: Table, ids: list[str]) -> "pd.Index[Any] | None":
    if ids:
        column = min(ids, key=lambda name: bool(_INDEX.fullmatch(name)))
        return table.frame.set_index(column).index
    index = table.frame.index
    return None if table.path or index.equals(pd.RangeIndex(len(index))) else index.to_flat_index()


def _absent_years(table: Table, settings: ReadSettings, weights: Floats | None) -> int:
    rows = len(table.frame)
    if settings.years is None or settings.years == rows:
        return 0
    size_limits.SCENARIOS.check(settings.years, table.source)
    weighted = weights is not None or table.with_role("weight")
    if settings.years < rows or weighted:
        why = " with their probabilities" if weighted else ""
        raise InputError(
            f"years is {settings.years:,}, but {table.source} has {rows:,} scenarios{why}. "
            "Correct it, or leave it out."
        )
    return settings.years - rows


def checked_probabilities(losses: Table, column: str | None, given: Any) -> Floats | None:
    """From a `column` of the table, or else those `given` apart. None if all are equal."""
    if given is not None and column is not None:
        raise InputError(
            f"{losses.source} has a {column!r} column, and probabilities were given too. Keep one."
        )
    table = losses
    if given is not None:
        table = _as_table(given, losses)
        column = "probability"
    if column is None:
        return None
    values = table.non_negative_numbers(
        column, "the probability {} is negative. Probabilities must be 0 or more, and sum to 1."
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
    frame = table.frame
    index = losses.frame.index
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
