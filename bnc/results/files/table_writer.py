"""Write tables as CSV, Excel or JSON: whole or not at all, and with no cell a formula."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bnc.errors import InputError
from bnc.formatting import JSON_FORMAT_VERSION
from bnc.optional import optional
from bnc.results.files.atomic import replacing, require_writable

_ENDINGS = (".csv", ".xlsx", ".json")
_FORMULA_START = re.compile(r"['\s]*[=+\-@＝＋－＠]|[\t\r\n]")
# Where Excel's separator is not the comma, it starts a cell at these marks, whatever the quotes.
_FORMULA_WITHIN = re.compile(r"""(?<=[;\t\r\n])(?=['"\s]*[=+\-@＝＋－＠])""")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 60


def require_table_path(path: Path) -> None:
    """Find out before a long solve whether `write_table` can write there."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path} names no format. End it in .csv, .xlsx or .json.")
    require_writable(path)
    if path.suffix.lower() == ".xlsx":
        optional("openpyxl", "excel", "Writing Excel")


def write_table(
    frame: pd.DataFrame,
    path: Path,
    *,
    sheet: str = "Table",
    more_sheets: Mapping[str, pd.DataFrame] | None = None,
    pictures: Mapping[str, io.BytesIO] | None = None,
) -> None:
    """Write the columns of `frame`, without its index, in the format that `path` ends in.

    NaN and infinity become empty cells, or null. Only a workbook holds `more_sheets`, and
    `pictures`, each of which goes below the table of the sheet that it is named for.
    """
    require_table_path(path)
    ending = path.suffix.lower()
    if ending == ".json":
        names, *rows = _cells(frame)
        records = [dict(zip(names, row, strict=True)) for row in rows]
        write_json({"format_version": JSON_FORMAT_VERSION, "rows": records}, path)
        return
    with replacing(path) as scratch:
        if ending == ".csv":
            scratch.write_bytes(_csv(frame))
        else:
            _workbook({sheet: frame, **(more_sheets or {})}, pictures or {}).save(scratch)


def write_json(document: Mapping[str, Any], path: Path) -> None:
    """Write strict JSON, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n", encoding="ascii")


def _cells(frame: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows, as numbers, text and None."""

    def plain(cell: Any) -> Any:
        cell = cell.item() if hasattr(cell, "item") else cell
        if cell is None or cell is pd.NA or (isinstance(cell, float) and not math.isfinite(cell)):
            return None
        return cell if isinstance(cell, int | float) else str(cell)

    rows = frame.itertuples(index=False, name=None)
    return [list(map(str, frame.columns)), *([plain(cell) for cell in row] for row in rows)]


def write_repeatable_csv(frame: pd.DataFrame, path: Path, gzip_level: int | None) -> None:
    """A large table as it is, and compressed if there is a level.

    The gzip header has no name or time, so that a seed always gives the same bytes.
    """
    gzip = {"method": "gzip", "mtime": 0, "filename": "", "compresslevel": gzip_level}
    with path.open("wb") as file:
        compression = None if gzip_level is None else gzip
        frame.to_csv(file, index=False, lineterminator="\n", compression=compression)


def _csv(frame: pd.DataFrame) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in _cells(frame)
    )
    # Excel takes a file without a byte-order mark to be in the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def guarded(text: str) -> str:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    return "'" * bool(_FORMULA_START.match(text)) + _FORMULA_WITHIN.sub("'", text)


def _workbook(sheets: Mapping[str, pd.DataFrame], pictures: Mapping[str, io.BytesIO]) -> Any:
    openpyxl = optional("openpyxl", "excel", "Writing Excel")
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, frame in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, values in enumerate(zip(*_cells(frame), strict=True), start=1):
            for row, value in enumerate(values, start=1):
                _fill(sheet.cell(row, column), value)
            heading = sheet.cell(1, column)
            heading.font = openpyxl.styles.Font(bold=True)
            width = min(max(len(str(value)) for value in values) + 2, _WIDEST_COLUMN)
            sheet.column_dimensions[heading.column_letter].width = width
        if title in pictures:
            sheet.add_image(openpyxl.drawing.image.Image(pictures[title]), f"A{len(frame) + 3}")
    return workbook


def _fill(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub("\ufffd", value)
        cell.data_type = "s"  # openpyxl would make a formula of "=A1", and an error of "#N/A"
        cell.quotePrefix = bool(_FORMULA_START.match(value))  # stays text after an edit
    elif isinstance(value, float):
        cell.value = repr(value)  # openpyxl would round to 16 digits
        cell.data_type = "n"
    else:
        cell.value = value
