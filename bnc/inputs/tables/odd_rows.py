"""Rows that are no scenarios: the contracts' terms, or a second table below the first."""

import re

import numpy as np

from bnc.arrays import Floats
from bnc.inputs.tables.column_names import is_summary, is_total, squeezed
from bnc.inputs.tables.dates import are_dates, is_written_date
from bnc.inputs.tables.name_hints import is_contract_term
from bnc.inputs.tables.oddities import Oddity, Verdict, not_overruled, settled
from bnc.inputs.tables.read_settings import ReadSettings
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import readings

_SAMPLE_ROWS = 50  # to tell how the rows are labelled
_UNLIKELY = 1e-6
_WORD = re.compile(r"[^\W\d_]{2}")
_RELABEL = (
    "Give it an id like the others, or remove the row. Only totals at the very end and the "
    "contracts' terms, such as Premium, are set aside."
)


def without_second_table(table: Table, settings: ReadSettings) -> Table:
    """The rows above a second table. Ken French's files have several tables of returns."""
    if len(table.columns) < 2 or len(table.frame) < 2:
        return table
    header = _repeated_header(table) or _first_year_after_dates(table)
    if header is None:
        return table
    start = header
    while start > 0 and _is_title(table, start - 1):
        start -= 1
    odd = Oddity(
        (),
        f"{table.row_word} {table.frame.index[start]}",
        "starts a second table",
        Verdict.SET_ASIDE if settings.holds_gains and 0 < start < header else Verdict.ASK,
        "Give each table a file of its own. If it continues the first, remove its header.",
    )
    return settled(table, [odd], settings).rows(slice(start))


def without_odd_rows(table: Table, ids: list[str], settings: ReadSettings) -> Table:
    """A wide table without the rows whose labels show that they are no scenarios.

    Args:
        ids: The columns that label the rows. If there is none, the first column may.
    """
    for column in ids or table.columns[:1]:
        if len(table.frame) < 2 or table.frame[column].dtype.kind in "iuM":
            continue
        if not ids and table.is_numeric(column):
            continue
        found = _odd_labels(table, column, column in ids)
        found = {row: odd for row, odd in found.items() if not_overruled([odd], settings)}
        table = settled(table, found.values(), settings)
        if aside := [row for row, odd in found.items() if odd.verdict is Verdict.SET_ASIDE]:
            table = table.rows(np.delete(np.arange(len(table.frame)), aside))
    return table


def odd_first_row(table: Table, matrix: Floats) -> Oddity | None:
    """In a table without labels, premiums show as the one row where every contract has a figure."""
    if table.path is None or len(matrix) < 20 or matrix[0].min() <= 0:
        return None
    rest = matrix[1:1000]
    chance = np.prod((np.count_nonzero(rest, axis=0) + 1) / (len(rest) + 1))
    if chance > _UNLIKELY or rest.all(axis=1).any() or matrix[0].sum() >= rest.sum(axis=1).max():
        return None
    return Oddity(
        (),
        f"{table.row_word} {table.frame.index[0]}",
        "has a figure for every contract, unlike the other rows, and was read as a scenario",
        Verdict.WARN,
        "If it holds premiums or limits, remove it.",
    )


def _odd_labels(table: Table, column: str, is_id: bool) -> dict[int, Oddity]:
    """By the position of the row."""
    labels = table.texts(column)
    sample = labels[:: max(1, len(labels) // _SAMPLE_ROWS)]
    usual = [label for label in sample if readings(label) or is_written_date(label)]
    others = [label for label in sample if label and not is_contract_term(label)]
    are_numbered = len(usual) >= max(1, len(others) / 2)
    # Unless it is an id, a first column of numbers is a contract, and a word there is a bad cell.
    is_label = is_id or (bool(usual) and all(map(is_written_date, usual)))
    is_series = len(others) > 1 and len({re.sub(r"\d+", "0", label) for label in others}) == 1
    found = {}
    for row, label in enumerate(labels):
        if label and not _WORD.search(label):
            continue
        place = f"{table.row_word} {table.frame.index[row]}"
        if label and is_contract_term(label):
            verdict = Verdict.SET_ASIDE if are_numbered or is_series else Verdict.ASK
            place = f"{place} ({label})"
            finding = "holds a term of the contracts"
            remedy = "Move the row to the contracts table."
        elif is_label and (doubt := _doubt(labels, row, column, are_numbered, bool(table.path))):
            verdict = doubt
            place = f"{place}, column {column!r}:"
            remedy = _RELABEL
            finding = f"{repr(label) if label else 'a row without an id'} is not a scenario"
            finding += ", to judge by the other labels"
        else:
            continue
        names = (label,) if label else ()
        found[row] = Oddity(names, place, finding, verdict, remedy, "it is a scenario")
    return found


def _doubt(
    labels: list[str], row: int, column: str, are_numbered: bool, is_file: bool
) -> Verdict | None:
    """What to do about a row that is labelled with a word, or with nothing."""
    label = labels[row]
    is_last = row == len(labels) - 1
    if not label:  # a lone gap at either end
        is_first = row == 0 and are_numbered and is_file and bool(labels[1])
        return Verdict.ASK if is_first or (is_last and labels[0]) else None
    has_figures = any(map(str.isdigit, labels[0] + labels[1]))
    if is_total(label) or (is_summary(label) and has_figures):
        return Verdict.ASK
    if not are_numbered or is_written_date(label) or readings(label):
        return None
    if any(map(str.isdigit, label)) and not (is_last and all(map(str.isdigit, labels[:-1]))):
        return None  # such as Andrew 1992, among numbered years
    # Among numbered scenarios, one may be called base.
    return Verdict.WARN if squeezed(column).startswith("scenario") and not is_last else Verdict.ASK


def _repeated_header(table: Table) -> int | None:
    if table.numeric_columns - {""}:  # a header makes text of every column that it names
        return None
    last = table.columns[-1]
    codes, labels = table.labels(last)
    if last not in labels:
        return None
    row = int((codes == labels.index(last)).argmax())
    return row if all(text == name for name, text in table.row_texts(row).items()) else None


def _first_year_after_dates(table: Table) -> int | None:
    """Where 1927, 1928, ... follow 192607, 192608, ..."""
    if not table.is_numeric(table.columns[0]):
        return None
    cells = table.column(table.columns[0]).rows([0, -1]).numbers_or_nan(table.columns[0])
    if not cells[0] > 180_000 or not 1800 < cells[1] < 2200:
        return None
    labels = table.numbers_or_nan(table.columns[0])
    row = int((labels < 2200).argmax())
    return row if are_dates(np.nan_to_num(labels[:row])) else None


def _is_title(table: Table, row: int) -> bool:
    cells = [text for text in table.row_texts(row).values() if text]
    return not any(readings(text) or is_written_date(text) for text in cells)
