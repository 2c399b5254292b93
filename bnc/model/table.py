"""A DataFrame that remembers where it came from, so that errors can point into it."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError

LARGEST_NUMBER = 1e100
"""Far beyond any money, and small enough that no product of two inputs overflows."""


@dataclass(frozen=True)
class Table:
    """Column names are text, stripped and unique."""

    frame: pd.DataFrame
    source: str
    row_word: str = "row"  # "line" when the index holds a file's line numbers

    def __post_init__(self) -> None:
        names = [str(name).strip() for name in self.frame.columns]
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(
                    f"{self.source}: {count} columns are named {name!r}. Give each its own name."
                )
        object.__setattr__(self, "frame", self.frame.set_axis(names, axis="columns"))

    @classmethod
    def of(cls, data: Any, source: str) -> "Table":
        """From a Table, or from anything that makes a DataFrame."""
        if isinstance(data, Table):
            return data
        try:
            return cls(pd.DataFrame(data), source)
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{source} cannot be read as a table ({error}). "
                "Pass a DataFrame, a 2-D array, or a dict of equally long columns."
            ) from None

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def find(self, name: str) -> str | None:
        """The column called `name`, in that letter case or else in any other."""
        if name in self.frame.columns:
            return name
        return next((c for c in self.columns if c.casefold() == name.casefold()), None)

    def place(self, position: int, column: str | None = None) -> str:
        row = f"{self.source}, {self.row_word} {self.frame.index[position]}"
        return row if column is None else f"{row}, column {column!r}"

    def rows(self, chosen: Any) -> "Table":
        """The rows that a mask or a list of positions picks."""
        return Table(self.frame.iloc[chosen], self.source, self.row_word)

    def texts(self, column: str) -> list[str]:
        """The cells as stripped text, with "" for an empty one."""
        cells = self.frame[column]
        return [
            "" if empty else str(cell).strip()
            for cell, empty in zip(cells.tolist(), cells.isna().tolist(), strict=True)
        ]

    def numbers_or_nan(self, column: str) -> Floats:
        cells = self.frame[column]
        if cells.dtype.kind not in "iuf":
            cells = pd.to_numeric(pd.Series(self.texts(column), dtype=object), errors="coerce")
        return cells.to_numpy(dtype=np.float64, na_value=np.nan)

    def numbers(self, column: str, *, infinite: bool = False) -> Floats:
        """The column as floats. Any other cell is an error, as is ±inf unless `infinite`."""
        values = self.numbers_or_nan(column)
        bad = ~(np.abs(values) < LARGEST_NUMBER)
        if infinite:
            bad &= ~np.isinf(values)
        if not bad.any():
            return values
        position = int(bad.argmax())
        text = self.texts(column)[position]
        if not text:
            fault = "the cell is empty. Write a number there, 0 if that is what is meant."
        elif np.isnan(values[position]):
            fault = (
                f"{text!r} is not a number. Write plain numbers, such as 1234567.5, "
                "with no thousands separators, currency or percent signs."
            )
        else:
            fault = f"{text} is too large. Write a finite number below {LARGEST_NUMBER:g}."
        others = f" ({bad.sum() - 1:,} more in this column.)" if bad.sum() > 1 else ""
        raise InputError(f"{self.place(position, column)}: {fault}{others}")
