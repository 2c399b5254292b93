"""Choose the rows of a table by the values in a column, and leave out unwanted columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnc.arrays import Flags
from bnc.errors import InputError, suggestion
from bnc.inputs.tables.column_names import loosely, role_of
from bnc.inputs.tables.odd_rows import without_second_table
from bnc.inputs.tables.read_settings import ReadSettings
from bnc.inputs.tables.table import Table, text_of
from bnc.inputs.tables.totals import without_totals_rows
from bnc.inputs.tables.written_numbers import parse_number


def trimmed(table: Table, settings: ReadSettings) -> tuple[Table, list[str]]:
    """Without the rows and columns that are not wanted, and the names of those columns."""
    year = settings.columns.get("year")
    table = without_second_table(table, settings)
    table = without_totals_rows(table, year and table.named(year, "columns"))
    unwanted = [table.named(name, "ignore") for name in settings.ignore]
    for name, wanted in settings.rows.items():
        unwanted.append(column := table.named(name, "rows"))
        table = _rows_with(table, column, wanted)
    # A column that chose the rows still says whose they are, or of which year.
    needed = {*table.with_role("year", "event", "contract", "sample"), *settings.columns.values()}
    needed -= set(unwanted[: len(settings.ignore)])
    unwanted = [column for column in unwanted if column not in needed]
    if unwanted:
        table = replace(table, frame=table.frame.drop(columns=unwanted))
    return table, unwanted


def labels_equal_to(wanted: Any, labels: list[str], table: Table, column: str) -> Flags:
    """Which of a column's distinct `labels` are the `wanted` value, or one of a list of them."""
    matches = np.zeros(len(labels), dtype=np.bool_)
    for value in _texts(wanted):
        equal = _equal_labels(labels, value, table.decimal, role_of(column) == "contract")
        if not equal.any():
            raise InputError(
                f"no row of {table.source} has {column} = {value!r}. {suggestion(value, labels)}"
            )
        matches |= equal
    return matches


def _rows_with(table: Table, column: str, wanted: Any) -> Table:
    codes, labels = table.labels(column)
    kept = labels_equal_to(wanted, labels, table, column)[codes]
    return table.rows(kept).noting(f"only rows with {column} = {' or '.join(_texts(wanted))}")


def _texts(wanted: Any) -> list[str]:
    return list(map(text_of, wanted if isinstance(wanted, list | tuple | set) else [wanted]))


def _equal_labels(labels: list[str], value: str, decimal: str | None, are_names: bool) -> Flags:
    """Which labels are `value`, as text or as a number. The contract 007 is not the contract 7."""
    as_text = np.array([loosely(label) == loosely(value) for label in labels], dtype=np.bool_)
    number = parse_number(value, ".")
    number = parse_number(value, decimal) if np.isnan(number) else number
    if (are_names and as_text.any()) or not any(map(str.isdigit, value)):
        return as_text
    numbers = np.array([parse_number(label, decimal) for label in labels])
    if decimal != ".":  # a column that is stored as numbers gives its labels with a point
        numbers = np.where(np.isnan(numbers), [parse_number(text, ".") for text in labels], numbers)
    equal: Flags = as_text | (numbers == number)
    # Single precision turns 0.2 into 0.20000000298.
    return equal if equal.any() or number % 1 == 0 else numbers == float(np.float32(number))
