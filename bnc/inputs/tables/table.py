"""A DataFrame that remembers where it came from, so that errors can point into it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.errors import InputError, listing, suggestion
from bnc.inputs.tables.column_names import role_of
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.written_numbers import (
    currencies,
    is_ambiguous,
    is_dash,
    parse_number,
    readings,
)

_BLOCK_CELLS = 2**21  # converted at a time, which bounds the extra memory
_ENOUGH_ROWS = 100_000  # as a rule, to meet every category
LEAST_MONEY = 1000.0  # beyond any return, and any code for a missing one
SAMPLE_ROWS = 2000
LARGEST_NUMBER = 1e100
"""Far beyond any money, and small enough that no product of two inputs overflows."""

NO_VALUE = re.compile(r"#.*|-?nan|n/?a|n\.a\.|null|none|<na>|err(or)?(:\d+)?|\?+", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The cells of a table with their source, so that an error can name the row and column.

    Column names are text, stripped and unique.
    """

    frame: pd.DataFrame
    source: str
    row_word: str = "row"  # "line" when the index holds a file's line numbers
    path: Path | None = None
    decimal: str | None = "."  # in cells of text; None if the file does not show it
    notes: tuple[str, ...] = ()  # on how it was read
    warnings: tuple[str, ...] = ()
    is_own: bool = False  # bnc wrote it, from tables that it had checked

    def __post_init__(self) -> None:
        given = self.frame.columns.tolist()
        names = [text_of(name) for name in given]
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(
                    f"{self.source}: {count} columns are named {name!r}. Give each its own name."
                )
        if names != given:
            object.__setattr__(self, "frame", self.frame.set_axis(names, axis="columns"))

    @classmethod
    def of(cls, data: Any, source: str) -> "Table":
        """From a Table, or from anything that makes a DataFrame."""
        if isinstance(data, Table):
            return data
        if isinstance(data, str | Path):
            raise InputError(f"{source} is a file's name. Pass bnc.read_{source}({str(data)!r}).")
        try:
            return cls(pd.DataFrame(data), source)
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{source} cannot be read as a table ({error}). "
                "Pass a DataFrame, a 2-D array, or a dict of equally long columns."
            ) from None

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return self.frame.columns.tolist()

    @cached_property
    def numeric_columns(self) -> set[str]:
        """Those that are stored as numbers. A column of text may hold written numbers too."""
        types = zip(self.columns, self.frame.dtypes.tolist(), strict=True)
        return {name for name, dtype in types if dtype.kind in "iuf"}

    def find(self, name: str) -> str | None:
        """The column called `name`, or else so in another letter case or with spaces for _."""
        if name in self.frame.columns:
            return name
        wanted = _spelling(name)
        found = [column for column in self.columns if _spelling(column) == wanted]
        if len(found) > 1:
            raise InputError(f"{self.source}: {listing(found)} could each be {name!r}. Keep one.")
        return found[0] if found else None

    def named(self, name: str, key: str) -> str:
        """The table's own spelling of the column that the setting `key` names."""
        column = self.find(name)
        if column is None:
            raise InputError(
                f"`{key}` names the column {name!r}, which is not in {self.source}. "
                + suggestion(name, self.columns)
            )
        return column

    def with_role(self, *roles: str) -> list[str]:
        """The columns whose names give them one of these roles; see `role_of`."""
        return [column for column in self.columns if role_of(column) in roles]

    def place(self, position: int, column: str | None = None) -> str:
        """For a message: the source, the row at `position`, and the column."""
        row = f"{self.source}, {self.row_word} {self.frame.index[position]}"
        return row if column is None else f"{row}, column {column!r}"

    def rows(self, chosen: Any) -> "Table":
        """The rows that a mask, a slice or a list of positions picks."""
        return replace(self, frame=self.frame.iloc[chosen])

    def column(self, name: str) -> "Table":
        """The table of this column alone."""
        return replace(self, frame=self.frame[name].to_frame())

    def noting(self, note: str) -> "Table":
        """The same table with one more note on how it was read."""
        return replace(self, notes=(*self.notes, note))

    def is_numeric(self, column: str) -> bool:
        """Whether the column is stored as numbers, and not as text."""
        return column in self.numeric_columns

    @staticmethod
    def is_missing(text: str) -> bool:
        """Whether a cell is empty, or says that it has no value."""
        return text in ("", ".") or bool(NO_VALUE.fullmatch(text))

    def texts(self, column: str) -> list[str]:
        """The cells as stripped text, with "" for an empty one."""
        return _texts(self.frame[column])

    def row_texts(self, position: int) -> dict[str, str]:
        """Column → the cell of one row, as `texts` gives it."""
        return dict(zip(self.columns, _texts(self.frame.iloc[position]), strict=True))

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's position among the column's distinct texts, and those texts."""
        cells = self.frame[column]
        if isinstance(cells.dtype, pd.CategoricalDtype) and not cells.hasnans:
            codes, distinct = _used_categories(cells)
        else:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        merged, texts = pd.factorize(np.array(_texts(pd.Series(distinct)), dtype=object))
        return (codes if len(texts) == len(distinct) else merged[codes]), list(texts)

    def some_labels(self, column: str) -> list[str]:
        """The distinct texts in the first rows and in others throughout the table."""
        rows = len(self.frame)
        spread = np.arange(0, rows, max(1, rows // SAMPLE_ROWS))
        chosen = np.union1d(np.arange(min(rows, SAMPLE_ROWS)), spread)
        return self.column(column).rows(chosen).labels(column)[1]

    def matrix(self, columns: list[str]) -> Floats:
        """(rows, columns) as `numbers_or_nan` gives each, in an array of its own."""
        matrix = np.empty((len(self.frame), len(columns)))
        width = max(1, _BLOCK_CELLS // max(1, len(matrix)))
        for start in range(0, len(columns), width):
            block = columns[start : start + width]
            if self.numeric_columns.issuperset(block):
                matrix[:, start : start + width] = self.frame[block].to_numpy(dtype=np.float64)
                continue
            for j, name in enumerate(block, start):
                matrix[:, j] = self.numbers_or_nan(name)
        return matrix

    def numbers_or_nan(self, column: str) -> Floats:
        """The column as floats, with NaN for a cell that is no number."""
        cells = self.frame[column]
        if self.is_numeric(column):
            return cells.to_numpy(dtype=np.float64, na_value=np.nan)
        values = cells.tolist()
        parsed = {
            text: parse_number(text.strip(), self.decimal)
            for text in {cell for cell in values if isinstance(cell, str)}
        }
        return np.array(
            [parsed[cell] if isinstance(cell, str) else _number(cell) for cell in values],
            dtype=np.float64,
        )

    def numbers(self, column: str, *, infinite: bool = False, is_return: bool = False) -> Floats:
        """The column as floats. Any other cell is an error, as is ±inf unless `infinite`.

        With `is_return`, the error for an empty cell does not suggest 0.
        """
        values = self.numbers_or_nan(column)
        bad = ~((values > -LARGEST_NUMBER) & (values < LARGEST_NUMBER))
        if infinite:
            bad &= ~np.isinf(values)
        if not bad.any():
            self.require_one_currency([column])
            if mixed := self.percentage_among_amounts([column]):
                raise InputError(mixed[1])
            return values
        position = int(bad.argmax())
        fault = self._fault(position, column, values[position], is_return)
        others = f" ({bad.sum() - 1:,} more in this column.)" if bad.sum() > 1 else ""
        raise InputError(f"{self.place(position, column)}: {fault}{others}")

    def numbers_or(self, column: str, empty: float) -> Floats:
        """As `numbers`, with the value `empty` for an empty cell."""
        filled = np.array([text != "" for text in self.texts(column)], dtype=np.bool_)
        values = np.full(filled.size, empty)
        values[filled] = self.rows(filled).numbers(column)
        return values

    def first_percentage(self, column: str) -> int | None:
        """The position of the first cell that is written with %, if there is one."""
        if self.is_numeric(column):
            return None
        cells = enumerate(self.frame[column].tolist())
        return next((row for row, cell in cells if isinstance(cell, str) and "%" in cell), None)

    def non_negative_numbers(self, column: str, fault: str) -> Floats:
        """As `numbers`. A negative one gets the message `fault`, with its value in place of {}."""
        values = self.numbers(column)
        if (values < 0).any():
            position = int((values < 0).argmax())
            message = fault.format(f"{values[position]:g}")
            raise InputError(f"{self.place(position, column)}: {message}")
        return values

    def require_one_currency(self, columns: Iterable[str]) -> None:
        """Refuse columns whose cells carry the signs of several currencies."""
        found: set[str] = set()
        for column in (column for column in columns if not self.is_numeric(column)):
            found |= currencies(c for c in self.frame[column].tolist() if isinstance(c, str))
            if len(found) > 1:
                raise InputError(
                    f"{self.source}, column {column!r}: the amounts are in several currencies "
                    f"({listing(sorted(found))}). Convert them to one."
                )

    def percentage_among_amounts(self, columns: Sequence[str]) -> tuple[str, str] | None:
        """The first of the columns with a percentage, and a message, if other cells are money."""
        for column in columns:
            if (row := self.first_percentage(column)) is None:
                continue
            if not any(map(self._has_money, columns)):
                return None
            return column, (
                f"{self.place(row, column)}: {self.texts(column)[row]!r} is a percentage among "
                "amounts. Write it as an amount too."
            )
        return None

    def _has_money(self, column: str) -> bool:
        sizes = np.abs(self.numbers_or_nan(column))
        large = self.column(column).rows((sizes >= LEAST_MONEY) & np.isfinite(sizes))
        return any("%" not in text for text in large.some_labels(column))

    def refuse_units_row(self) -> None:
        """A first row without a figure describes the columns, unless its dashes are zeros."""
        if len(self.frame) < 2 or len(self.numeric_columns) == len(self.columns):
            return
        if any(dtype.kind in "iu" for dtype in self.frame.dtypes):
            return
        first = self.row_texts(0)
        second = self.row_texts(1)
        # The label of a scenario may be a word, so only the columns of figures count.
        cells = [first[name] for name in self.columns if readings(second[name])]
        if not any(cells) or any(
            NO_VALUE.fullmatch(cell) or (readings(cell) and not is_dash(cell)) for cell in cells
        ):
            return
        if all(map(is_dash, cells)):
            below = self.rows(slice(1, None))
            others = (text for name in self.columns for text in below.texts(name))
            if any(map(is_dash, others)):
                return
        raise InputError(
            f"{self.place(0)} has no figure, only {listing(sorted(set(cells) - {''}), 4)}. "
            "If it holds units, remove it. If it holds the column names, remove the rows above "
            "it. If it is data, write numbers."
        )

    def _fault(self, position: int, column: str, value: float, is_return: bool) -> str:
        text = self.row_texts(position)[column]
        if not np.isnan(value):
            return f"{text} is too large. Write a finite number below {LARGEST_NUMBER:g}."
        if NO_VALUE.fullmatch(text):
            return f"{text!r} is not a number, and a missing value is never taken for 0. Fill it."
        if is_ambiguous(text):
            return (
                f"the mark in {text!r} may be decimal or may separate thousands. "
                f"Say which is decimal with {setting('decimal', ',')}, or with '.'."
            )
        if readings(text):
            return (
                f"{text!r} is not a number where {self.decimal!r} is the decimal mark, as it is "
                "in this table. Write all numbers in one style."
            )
        if not text and is_return:
            return "the return is missing. Fill it, or remove the rows of its scenario."
        if not text:
            return "the cell is empty. Write a number there, 0 if that is what is meant."
        return f"{text!r} is not a number. Write one, such as 1234567.5 or 1,234,567.50."


def text_of(cell: object) -> str:
    """A spreadsheet's 7.0 is the name 7."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell).strip()


def _texts(cells: "pd.Series[Any]") -> list[str]:
    return [
        "" if empty else text_of(cell)
        for cell, empty in zip(cells.tolist(), cells.isna().tolist(), strict=True)
    ]


def _used_categories(cells: "pd.Series[Any]") -> tuple[Any, Any]:
    """As `pd.factorize`, but keeping the small codes, which is several times faster."""
    codes = cells.cat.codes.to_numpy()
    is_used = np.zeros(len(cells.cat.categories), dtype=np.bool_)
    is_used[codes[:_ENOUGH_ROWS]] = True
    if not is_used.all():
        is_used[codes] = True
    renumbered = codes if is_used.all() else (np.cumsum(is_used) - 1)[codes]
    return renumbered, cells.cat.categories[is_used]


def _number(cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, float | int | Real | Decimal):
        return math.nan
    try:
        return float(cell)
    except OverflowError:
        return math.inf


def _spelling(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.casefold())
