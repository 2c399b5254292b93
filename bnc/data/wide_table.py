"""A table with a row for each scenario and a column for each contract."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.data import size_limits
from bnc.data.column_names import is_summary, is_total, role_of
from bnc.data.read_settings import ReadSettings, setting
from bnc.data.scenarios import Origin, Scenarios
from bnc.data.table import NO_VALUE, Table
from bnc.data.totals import has_named_rows, suspected_totals, totals_column
from bnc.data.written_numbers import readings
from bnc.data.years import UNLISTED
from bnc.errors import InputError, listing

_INDEX = re.compile(r"unnamed: \d+|id|", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(r"\W{0,3}(\w{1,3}\W{1,2})?\d[\d.,' ]*\D{0,12}")
_PROBABILITY_SUM_TOLERANCE = 1.000001e-6


def wide_scenarios(table: Table, settings: ReadSettings, probabilities: Any) -> Scenarios:
    for key in ("samples", "estimate"):
        if getattr(settings, key) is not None:
            raise InputError(f"{table.source} is a wide table, which takes no `{key}`. Remove it.")
    named = {role: table.named(name, "columns") for role, name in settings.columns.items()}
    weight = named.pop("weight", None) or _weight_column(table)
    ids = list(dict.fromkeys([*named.values(), *filter(_is_id, table.columns)]))
    table.refuse_units_row()
    _check_ids(table, ids)
    names, matrix = contract_columns(table, [*ids, weight])
    _refuse_long_table(table, ids, names)
    warnings = [*table.warnings, *suspected_totals(table, names, matrix)]
    warnings += _suspected_ids(table, ids, names, matrix, settings)
    weights = _probabilities(table, weight, probabilities)
    labels, notes = _labels(table, ids), table.notes
    if absent := _absent_years(table, settings, weights):
        size_limits.LOSSES.check((len(matrix) + absent) * len(names), table.source)
        matrix = np.vstack([matrix, np.zeros((absent, len(names)))])
        labels = None if labels is None else labels.append(pd.Index([UNLISTED] * absent))
        notes += (f"{absent:,} years without a row count as zeros",)
    if weights is not None and weight:
        notes += (f"probabilities from {weight!r}",)
    used = {*names, weight}
    origin = Origin(
        paths=(table.path,) if table.path else (),
        set_aside=tuple(name or "(unnamed)" for name in table.columns if name not in used),
        notes=notes,
    )
    return Scenarios(matrix, tuple(names), weights, table.source, tuple(warnings), origin, labels)


def contract_columns(table: Table, others: list[str | None]) -> tuple[list[str], Floats]:
    """The names and losses of the columns that are not `others`, words or a total."""
    candidates = [name for name in table.columns if name not in others]
    names = [name for name in candidates if not _holds_words(table, name)]
    if not names or table.frame.empty:
        words = f" No number is in {listing(candidates)}." if candidates and not names else ""
        raise InputError(
            f"{table.source} has no {'scenarios' if names else 'contracts'}. It needs "
            f"a named column for each contract and a row for each scenario.{words}"
        )
    matrix = np.empty((len(table.frame), len(names)))
    for j, name in enumerate(names):
        matrix[:, j] = table.numbers(name)
    table.require_one_currency(names)
    if (total := totals_column(names, matrix)) is not None:
        return names[:total] + names[total + 1 :], np.delete(matrix, total, axis=1)
    return names, matrix


def _is_id(name: str) -> bool:
    return role_of(name) in ("year", "date", "event", "sample") or bool(_INDEX.fullmatch(name))


def _holds_words(table: Table, column: str) -> bool:
    """Remarks or dates, as opposed to numbers that are missing or badly written."""
    if table.is_numeric(column):
        return False
    texts = [text for text in table.labels(column)[1] if text]
    is_dated = table.frame[column].dtype.kind == "M" or role_of(column) == "when"
    return is_dated or (
        not all(NO_VALUE.fullmatch(text) for text in texts)
        and not any(map(readings, texts))
        and not all(NO_VALUE.fullmatch(text) or _is_amount(text) for text in texts)
    )


def _is_amount(text: str) -> bool:
    return bool(_NUMBER_AND_UNIT.fullmatch(text)) and not re.fullmatch(r"(\d+\.){2}\d{4}", text)


def _weight_column(table: Table) -> str | None:
    found = table.with_role("weight")
    if len(found) > 1:
        raise InputError(f"{table.source}: {listing(found)} each hold probabilities. Keep one.")
    return found[0] if found else None


def _check_ids(table: Table, ids: list[str]) -> None:
    """Ids play no part in the solve, but they show up tables of the wrong kind."""
    for column in ids if len(table.frame) > 1 else ():
        if table.frame[column].dtype.kind in "iu" or not table.row_texts(0)[column]:
            continue
        texts = table.texts(column)
        is_label = is_total if has_named_rows(table, [column]) else is_summary
        odd = [position for position, text in enumerate(texts) if is_label(text)]
        if not texts[-1] or (all(map(str.isdigit, texts[:-1])) and texts[-1][0].isalpha()):
            odd.append(len(texts) - 1)
        if odd:
            what = repr(texts[odd[0]]) if texts[odd[0]] else "a row without an id"
            raise InputError(
                f"{table.place(odd[0], column)}: {what} is not a scenario. Give it an id like "
                "the others, or remove the row: only totals at the very end are set aside."
            )
    named = [name for name in ids if not _INDEX.fullmatch(name)]
    if not named:
        return
    repeats = table.frame.duplicated(named).to_numpy()
    if repeats.any():
        position = int(repeats.argmax())
        raise InputError(
            f"{table.place(position, named[0])}: {table.texts(named[0])[position]!r} appears "
            "twice, as in a long table. If it is one, name its columns with "
            f"{setting('columns', {'loss': 'NAME'})}, and likewise contract or event. "
            f"If each row is a scenario, add {setting('ignore', named[0])}."
        )


def _refuse_long_table(table: Table, ids: list[str], names: list[str]) -> None:
    """A long table whose column names are unknown shows in its column of contracts."""
    for column in table.columns:
        if column in (*ids, *names) or table.is_numeric(column):
            continue
        if role_of(column) == "contract" or (not ids and _repeats_names(table, column)):
            raise InputError(
                f"{table.source}, column {column!r} may name the contracts of a long table. If so, "
                f"name its columns with {setting('columns', {'contract': column})}, and likewise "
                f"year and loss. If each row is a scenario, add {setting('ignore', column)}."
            )


def _repeats_names(table: Table, column: str) -> bool:
    labels = table.labels(column)[1]
    return "" not in labels and 1 < len(labels) < len(table.frame)


def _suspected_ids(
    table: Table, ids: list[str], names: list[str], matrix: Floats, settings: ReadSettings
) -> list[str]:
    found = []
    years = [name for name in ids if role_of(name) == "year" and table.is_numeric(name)]
    if len(years) == 1 and settings.years is None and not table.with_role("weight"):
        numbers = table.numbers_or_nan(years[0])
        if len(matrix) < np.ptp(numbers) + 1 <= 1000 * len(matrix):
            found.append(
                f"{table.source}, column {years[0]!r} skips some numbers, and only the "
                f"{len(matrix):,} rows count as scenarios. If years without a loss are left out, "
                f"give the number of years with {setting('years', 'N')}."
            )
    if table.path and not ids and len(matrix) >= 4:
        found += [
            f"{table.source}, column {name!r} counts up like an id, and was read as a contract. "
            f"If it is one, add {setting('columns', {'year': name})}."
            for j, name in enumerate(names)
            if _counts(matrix[:, j])
        ]
    return found


def _counts(values: Floats) -> bool:
    """1, 2, 3, ... or, as the years of a long table, 1, 1, 2, 4, 4, ..."""
    if not 0 <= values[1] - values[0] <= 10 or values[-1] - values[0] < 3:
        return False
    steps = np.diff(values)
    return bool((steps == 1).all() or (steps.size >= 8 and np.isin(steps, range(11)).all()))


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
