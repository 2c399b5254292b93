"""A sheet of an Excel workbook as a table."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from bnc.errors import InputError, listing, suggestion
from bnc.inputs.formats.csv_table import decimal_in
from bnc.inputs.formats.framing import HEAD_ROWS, find_header, framed, titles_note
from bnc.inputs.formats.table_request import TableRequest, check_archive
from bnc.inputs.formats.text import open_bytes
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.table import Table, text_of
from bnc.inputs.tables.written_numbers import readings
from bnc.optional import optional


def read_excel(path: Path, request: TableRequest) -> Table:
    """Formulas give their saved values, and errors stay the text that they show, such as #N/A."""
    with open_bytes(path) as file:
        check_archive(path, file, size_limits.WORKBOOK_BYTES, "an Excel workbook")
        name, rows = _sheet(path, file, request)
    source = f"{path}, sheet {name!r}"
    head = [["" if cell is None else text_of(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = find_header(source, "row", head)
    width = max(map(len, rows))
    size_limits.SHEET_CELLS.check(width * len(rows), source)
    body = pd.DataFrame(rows[header.last + 1 :], dtype=object).reindex(columns=range(width))
    body.index += header.last + 2
    notes = titles_note("row", head[: header.first])
    table = framed(Table(pd.DataFrame(), source, "row", path, notes=notes), body, header.names)
    table = replace(table, frame=table.frame.infer_objects())
    return replace(table, decimal=decimal_in(table, request) or request.decimal)


def _sheet(path: Path, file: BinaryIO, request: TableRequest) -> tuple[str, list[list[Any]]]:
    openpyxl = optional("openpyxl", "excel", "Reading Excel")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            workbook = openpyxl.load_workbook(
                file, read_only=True, data_only=True, keep_links=False
            )
            sheet = _chosen(path, workbook.worksheets, request)
            rows = _rows(path, sheet)
            if request.content in ("contracts", "terms"):  # there an empty cell has a meaning
                formulas = openpyxl.load_workbook(file, read_only=True, keep_links=False)
                _refuse_unsaved_formulas(path, sheet, formulas[sheet.title])
            return sheet.title, rows
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path} is not a readable workbook ({error}). Open it and save it again as .xlsx."
        ) from None


def _chosen(path: Path, sheets: list[Any], request: TableRequest) -> Any:
    names = [sheet.title for sheet in sheets]
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
    wanted = loosely(request.sheet or request.content)
    found = [sheet for sheet in sheets if loosely(sheet.title) == wanted]
    if request.sheet and not found:
        raise InputError(
            f"{path} has no sheet {request.sheet!r}. {suggestion(request.sheet, names)}"
        )
    if not found:
        filled = [sheet for sheet in sheets if any(map(any, _head(sheet)))]
        found = [sheet for sheet in filled if _has_figures(sheet)] or filled or sheets[:1]
    if len(found) != 1:
        raise InputError(
            f"{path} has the sheets {listing(names)}. Say which holds the {request.content} "
            f"with {setting(request.sheet_key, 'NAME')}."
        )
    return found[0]


def _head(sheet: Any) -> Iterator[tuple[Any, ...]]:
    return itertools.islice(sheet.values, HEAD_ROWS)


def _has_figures(sheet: Any) -> bool:
    """As a table has, and a page of notes has not."""
    return any(readings(str(cell)) for row in _head(sheet) for cell in row if cell is not None)


def _rows(path: Path, sheet: Any) -> list[list[Any]]:
    rows = []
    cells = 0
    for values in sheet.values:
        size_limits.SHEET_CELLS.check(cells := cells + len(values) + 1, path)
        row = [_plain(value) for value in values]
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
    return rows


def _plain(value: object) -> object:
    """A number, text, or None for a blank."""
    if value is None or type(value) in (int, float):
        return value
    return str(value).strip() or None


def _refuse_unsaved_formulas(path: Path, values: Any, formulas: Any) -> None:
    formulas.reset_dimensions()
    for saved_row, row in zip(values.rows, formulas.rows, strict=True):
        for saved, cell in zip(saved_row, row, strict=True):
            if cell.data_type == "f" and saved.value is None and saved.data_type == "n":
                raise InputError(
                    f"{path}, sheet {values.title!r}, cell {cell.coordinate}: the formula has no "
                    "saved value. Open the workbook in a spreadsheet and save it."
                )
