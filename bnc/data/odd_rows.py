"""Rows that are no scenarios: the contracts' terms, or a second table below the first."""

import re

import numpy as np

from bnc.arrays import Floats
from bnc.data.column_names import is_summary, squeezed
from bnc.data.dates import is_written_date
from bnc.data.name_hints import is_contract_term
from bnc.data.oddities import Oddity, Verdict, not_overruled, settled
from bnc.data.read_settings import ReadSettings
from bnc.data.table import NO_VALUE, Table
from bnc.data.written_numbers import readings

_EDGE = 12  # rows at either end, where people put such rows
_REMOVE = "Remove the row: the contracts' terms belong in the contracts table."
_UNLIKELY = 1e-6


def without_second_table(table: Table, settings: ReadSettings) -> Table:
    """The rows above a second header. Ken French's files have several tables of returns."""
    if len(table.columns) < 2 or table.numeric_columns:  # a header makes text of every column
        return table
    last = table.columns[-1]
    codes, labels = table.labels(last)
    if last not in labels:
        return table
    start = header = int((codes == labels.index(last)).argmax())
    if any(text != name for name, text in table.row_texts(header).items()):
        return table
    while start > 0 and sum(map(bool, table.row_texts(start - 1).values())) == 1:
        start -= 1  # over its titles
    is_certain = settings.holds_gains and 0 < start < header
    odd = Oddity(
        (),
        f"{table.row_word} {table.frame.index[start]}",
        "starts a second table",
        Verdict.SET_ASIDE if is_certain else Verdict.ASK,
        "Give each table a file of its own. If it continues the first, remove its header.",
    )
    return settled(table, [odd], settings).rows(slice(start))


def without_odd_rows(table: Table, ids: list[str], settings: ReadSettings) -> Table:
    """A wide table without the rows whose labels show that they are no scenarios.

    Args:
        ids: The columns that label the rows. If there is none, the first column may.
    """
    column = next(iter(ids or table.columns), None)
    rows = len(table.frame)
    if column is None or rows < 3 or table.frame[column].dtype.kind in "iuM":
        return table
    edges = sorted({*range(min(_EDGE, rows)), *range(max(rows - _EDGE, 0), rows)})
    labels = dict(zip(edges, table.rows(edges).texts(column), strict=True))
    usual = [text for text in labels.values() if readings(text) or is_written_date(text)]
    are_numbered = len(usual) >= max(2, len(labels) / 3)
    is_label = bool(ids) or all(map(is_written_date, usual))
    found: dict[int, Oddity] = {}
    for position, label in labels.items():
        place = f"{table.row_word} {table.frame.index[position]}" + f" ({label})" * bool(label)
        if is_contract_term(label):
            is_certain = are_numbered or _are_one_series(labels)
            finding = "holds a term of the contracts"
            verdict = Verdict.SET_ASIDE if is_certain else Verdict.ASK
        elif are_numbered and is_label and _is_stray(label, position, rows, table):
            # Among numbered scenarios, one may be called base.
            is_likely = not label or not squeezed(column).startswith("scenario")
            finding = "is not labelled like the other rows, and may be no scenario"
            verdict = Verdict.ASK if is_likely else Verdict.WARN
        else:
            continue
        names = (label,) if label else ()
        odd = Oddity(names, place, finding, verdict, _REMOVE, "it is a scenario")
        if not_overruled([odd], settings):
            found[position] = odd
    table = settled(table, found.values(), settings)
    aside = [position for position, odd in found.items() if odd.verdict is Verdict.SET_ASIDE]
    return table.rows(np.delete(np.arange(rows), aside)) if aside else table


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


def _is_stray(label: str, position: int, rows: int, table: Table) -> bool:
    """Whether a word, or nothing, stands above the numbers or dates that label the other rows."""
    if position >= min(_EDGE, rows - 2) or is_summary(label) or NO_VALUE.fullmatch(label):
        return False
    if label:
        return not any(map(str.isdigit, label))
    return position == 0 and table.path is not None


def _are_one_series(labels: dict[int, str]) -> bool:
    """Whether the labels, terms apart, differ only in their numbers: Year 1, Year 2, ..."""
    others = [label for label in labels.values() if not is_contract_term(label)]
    return len(others) > 1 and len({re.sub(r"\d+", "0", label) for label in others}) == 1
