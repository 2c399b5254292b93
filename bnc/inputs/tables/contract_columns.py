"""The columns of a table that are its contracts, and their numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.candidate_columns import Candidates
from bnc.inputs.tables.column_names import is_pivot_label, is_total, role_of, squeezed, words_of
from bnc.inputs.tables.dates import is_written_date
from bnc.inputs.tables.market_data import without_missing_codes
from bnc.inputs.tables.name_hints import is_description
from bnc.inputs.tables.odd_columns import odd_columns
from bnc.inputs.tables.oddities import Oddity, Verdict, not_overruled, settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import LARGEST_NUMBER, NO_VALUE, Table
from bnc.inputs.tables.totals import totals_column
from bnc.inputs.tables.written_numbers import readings

_NUMBER_AND_UNIT = re.compile(r"\W{0,3}(\w{1,3}\W{1,2})?\d[\d.,' ]*\D{0,12}")


@dataclass(frozen=True, eq=False)
class ContractColumns:
    """The contracts of a table that has a column for each."""

    table: Table  # with notes on the columns that were set aside
    names: list[str]
    matrix: Floats  # (rows, contracts); NaN where a value is missing, if that was allowed
    labels: list[str]  # columns that turned out to tell the rows apart, as dates do


def contract_columns(
    table: Table,
    others: Iterable[str | None],
    settings: ReadSettings,
    *,
    has_years: bool,
    has_events: bool = False,
    may_be_missing: bool = False,
) -> ContractColumns:
    """Every column but `others`, words, a total, and those that `odd_columns` sets aside.

    Args:
        has_years: One of `others` holds the year or the date.
        has_events: A row is one event of a year.
        may_be_missing: An empty cell, NA or a code such as −99.99 gives NaN, and no error.
    """
    taken = set(others)
    candidates = [name for name in table.columns if name not in taken]
    names = [name for name in candidates if not _holds_words(table, name)]
    _require_some(table, names, candidates)
    size_limits.LOSSES.check(len(table.frame) * len(names), table.source)
    matrix = table.matrix(names)
    table = _checked(table, names, matrix, settings, may_be_missing)
    table.require_one_currency(names)
    table = _judged_for_percentages(table, names, settings)
    if not has_events:
        without_missing_codes(table, names, matrix, settings)
    total, oddities = _total(names, matrix, settings)
    if not total and _has_pivot_label(table):
        oddities += not_overruled(map(_wrong_total, filter(is_total, names)), settings)
    names, matrix = _without(names, matrix, {*total, *(odd.names[0] for odd in oddities)})
    is_complete = not np.isnan(matrix.min())
    judged = matrix if is_complete else matrix[~np.isnan(matrix).any(axis=1)]
    if len(judged):
        oddities += odd_columns(
            Candidates(
                names=names,
                matrix=judged,
                settings=settings,
                has_years=has_years,
                has_events=has_events,
                is_file=table.path is not None,
            )
        )
    table = settled(table, oddities, settings)
    aside = [odd for odd in oddities if odd.verdict is Verdict.SET_ASIDE]
    names, matrix = _without(names, matrix, {odd.names[0] for odd in aside})
    _require_some(table, names, [])
    return ContractColumns(table, names, matrix, [odd.names[0] for odd in aside if odd.labels_rows])


def _judged_for_percentages(table: Table, names: list[str], settings: ReadSettings) -> Table:
    """Beside amounts, a column of percentages is refused, and a stray one gets a warning."""
    mixed = table.percentage_among_amounts([name for name in names if not settings.keeps(name)])
    if mixed is None:
        return table
    column, message = mixed
    if any(text.strip("0-") and "%" not in text for text in table.some_labels(column)):
        return replace(table, warnings=(*table.warnings, message))
    finding = "holds percentages, which must not be added to amounts"
    remedy = f"Write amounts, or leave it out with {setting('ignore', column)}."
    odd = Oddity((column,), f"column {column!r}", finding, Verdict.ASK, remedy)
    return settled(table, [odd], settings)


def _require_some(table: Table, names: list[str], candidates: list[str]) -> None:
    if not names or table.frame.empty:
        words = f" No number is in {listing(candidates)}." if candidates and not names else ""
        raise InputError(
            f"{table.source} has no {'scenarios' if names else 'contracts'}. It needs "
            f"a named column for each contract and a row for each scenario.{words}"
        )


def _checked(
    table: Table, names: list[str], matrix: Floats, settings: ReadSettings, may_be_missing: bool
) -> Table:
    """Refuse the first cell that is no number. The gaps of a pivot table become zeros."""
    if matrix.min() > -LARGEST_NUMBER and matrix.max() < LARGEST_NUMBER:
        return table
    is_pivot = not settings.holds_gains and _is_pivot(table, names, matrix)
    faulty = ~(np.abs(matrix) < LARGEST_NUMBER)
    for j in np.flatnonzero(faulty.any(axis=0)):
        cells = table.column(names[j]).rows(faulty[:, j])
        texts = cells.texts(names[j])
        allowed = [
            not text if is_pivot else may_be_missing and table.is_missing(text) for text in texts
        ]
        cells.rows(~np.array(allowed)).numbers(names[j], is_return=settings.holds_gains)
    if not is_pivot:
        return table
    matrix[faulty] = 0
    return table.noting(f"{faulty.sum():,} empty cell(s) of the pivot table count as zeros")


def _is_pivot(table: Table, names: list[str], matrix: Floats) -> bool:
    """A spreadsheet's pivot table leaves a cell empty where there is no loss."""
    if _has_pivot_label(table):
        return True
    if squeezed(names[-1]) not in ("grandtotal", "gesamtergebnis", "totalgénéral"):
        return False
    filled = np.nan_to_num(matrix)
    return any(totals_column(names[j:], filled[:, j:]) is not None for j in (0, 1))


def _has_pivot_label(table: Table) -> bool:
    return any(map(is_pivot_label, table.with_role("year")))


def _wrong_total(name: str) -> Oddity:
    finding = "is not the sum of the other columns of the pivot table"
    remedy = f"Look for a lost cell or column, or add {setting('ignore', name)}."
    return Oddity((name,), f"column {name!r}", finding, Verdict.ASK, remedy)


def _total(
    names: list[str], matrix: Floats, settings: ReadSettings
) -> tuple[list[str], list[Oddity]]:
    """The column that is the sum of the contracts, and a first column that it leaves out."""
    if (total := totals_column(names, matrix)) is not None:
        # A small label can hide in the rounding of the total. `odd_columns` then finds it.
        return [names[total]], []
    if len(names) < 4 or not is_total(names[-1]) or settings.lists(names[0]):
        return [], []
    first = matrix[:, 0]
    if totals_column(names[1:], matrix[:, 1:]) is None or (np.diff(first) <= 0).any():
        return [], []
    finding = f"is no part of {names[-1]!r}"
    remedy = f"Add {setting('ignore', names[0])}."
    place = f"column {names[0]!r}"
    odd = Oddity((names[0],), place, finding, Verdict.SET_ASIDE, remedy, labels_rows=True)
    return [names[-1]], not_overruled([odd], settings)


def _without(names: list[str], matrix: Floats, unwanted: set[str]) -> tuple[list[str], Floats]:
    kept = [j for j, name in enumerate(names) if name not in unwanted]
    if len(kept) == len(names):
        return names, matrix
    return [names[j] for j in kept], matrix.take(kept, axis=1)


def _holds_words(table: Table, column: str) -> bool:
    """Remarks or dates, as opposed to numbers that are missing or badly written."""
    if table.is_numeric(column):
        # pandas reads the region NA as a missing number.
        is_plain = is_description(column) and " " not in words_of(column)
        return is_plain and bool(table.frame[column].isna().all())
    texts = [text for text in table.labels(column)[1] if text]
    if table.frame[column].dtype.kind == "M" or role_of(column) == "when":
        return True
    if all(NO_VALUE.fullmatch(text) for text in texts):
        return texts == ["NA"] and is_description(column)  # NA is North America
    return not any(map(readings, texts)) and not all(
        NO_VALUE.fullmatch(text) or _is_amount(text) for text in texts
    )


def _is_amount(text: str) -> bool:
    return bool(_NUMBER_AND_UNIT.fullmatch(text)) and not is_written_date(text)
