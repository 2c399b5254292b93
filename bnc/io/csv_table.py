"""CSV files as tables whose rows know their line numbers."""

import csv
import re
import warnings
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from bnc.errors import InputError
from bnc.io.text import open_text
from bnc.model.table import Table

_SEPARATORS = ",;\t|"
_DOTTED_THOUSANDS = r"\s*-?[1-9]\d{0,2}\.\d{3}\s*"


def read_table(path: Path, *, as_text: bool = False) -> Table:
    """Read a CSV with its header on the first line that is not empty.

    No cell is taken for a missing value but an empty one. `as_text` keeps names such as
    "007" as they are written, at some cost in speed.
    """
    with open_text(path) as text:
        header_line, separator, names = _read_header(path, text)
        # Where commas are decimal, "1.234" is not a number that we may parse unseen.
        frame = _read_rows(
            path, text, header_line, separator, len(names), as_text or separator == ";"
        )
    frame.index += header_line + 1
    frame = _without_empty_rows(frame.set_axis([*names, ""], axis="columns"))
    table = Table(_without_unnamed_columns(path, frame), str(path), row_word="line")
    if separator == ";":
        _refuse_ambiguous_points(table)
    return table


def _read_header(path: Path, text: TextIO) -> tuple[int, str, list[str]]:
    declared = None
    for number, line in enumerate(iter(text.readline, ""), start=1):
        if hint := re.fullmatch(r"sep=(.)\n", line):  # as Excel writes and reads it
            declared = hint[1]
        elif line.strip(_SEPARATORS + " \n"):
            unquoted = re.sub(r'"[^"]*"', "", line)
            separator = declared or max(_SEPARATORS, key=unquoted.count)
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}. Save it as CSV.") from None
            names = [cell.strip() for cell in cells]
            _refuse_numbers_as_header(path, number, names)
            return number, separator, names
    raise InputError(f"{path} is empty. It needs a header line and at least one row.")


def _refuse_numbers_as_header(path: Path, line: int, names: list[str]) -> None:
    """Distinct whole numbers can be contract ids. Other numbers are a row without a header."""
    if not all(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", name) for name in names):
        return
    if len(set(names)) < len(names) or not all(name.isdigit() for name in names):
        raise InputError(
            f"{path}, line {line} holds numbers and not column names. Add a header line."
        )


def _read_rows(
    path: Path, text: TextIO, header_line: int, separator: str, width: int, as_text: bool
) -> pd.DataFrame:
    """The rows after the header, with one spare column to catch a row that is too long."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                text,
                sep=separator,
                header=None,
                names=range(width + 1),
                index_col=False,
                dtype=str if as_text else None,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except pd.errors.ParserWarning:
        raise _too_long(path, header_line + 1) from None
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_long(path, header_line + int(found[1])) from None
        raise InputError(
            f"{path} is not valid CSV ({str(error).strip()}). Look for an unclosed quote."
        ) from None


def _too_long(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line} has more cells than the header has names. Put the header first, "
        "name every column, and write numbers without commas."
    )


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    filled = frame.notna().any(axis="columns").to_numpy()
    if frame.shape[1] <= 2 and filled.any():
        # With one column, an empty line among the rows is an empty cell.
        return frame.iloc[: np.flatnonzero(filled)[-1] + 1]
    return frame if filled.all() else frame[filled]


def _without_unnamed_columns(path: Path, frame: pd.DataFrame) -> pd.DataFrame:
    """Only the first column may go without a name, as an index does."""
    keep = np.ones(frame.shape[1], dtype=np.bool_)
    for position in (p for p, name in enumerate(frame.columns) if not name):
        filled = frame.iloc[:, position].notna().to_numpy()
        if position > 0 and filled.any():
            raise _too_long(path, frame.index[int(filled.argmax())])
        keep[position] = filled.any()
    return frame.loc[:, keep]


def _refuse_ambiguous_points(table: Table) -> None:
    """A semicolon file whose only decimals look like 1.234 may well mean 1234."""
    suspect = None
    for column in table.columns:
        cells = table.frame[column].fillna("")
        dotted = cells.str.fullmatch(r"\s*-?\d*\.\d+\s*").to_numpy(dtype=np.bool_)
        grouped = cells.str.fullmatch(_DOTTED_THOUSANDS).to_numpy(dtype=np.bool_)
        if (dotted & ~grouped).any():
            return
        if grouped.any() and suspect is None:
            suspect = int(grouped.argmax()), column
    if suspect:
        position, column = suspect
        raise InputError(
            f"{table.place(position, column)}: the point in {table.texts(column)[position]!r} "
            "may be decimal or may separate thousands. Save the file with commas between "
            "cells, and without thousands separators."
        )
