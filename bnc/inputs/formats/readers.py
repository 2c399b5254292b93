"""A table from a file of any format, told by the ending of its name."""

import os
from collections.abc import Callable
from pathlib import Path

from bnc.errors import InputError
from bnc.inputs.formats.csv_table import read_csv
from bnc.inputs.formats.excel_table import read_excel
from bnc.inputs.formats.npz_table import read_npz
from bnc.inputs.formats.parquet_table import read_parquet
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.tables.table import Table

_READERS: dict[str, Callable[[Path, TableRequest], Table]] = {
    ".xlsx": read_excel,
    ".xlsm": read_excel,
    ".parquet": read_parquet,
    ".pq": read_parquet,
    ".npz": read_npz,
}
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")

TABLE_ENDINGS = (".csv", ".tsv", ".gz", *_READERS, *_OTHER_WORKBOOKS)


def table_in(path: Path, request: TableRequest) -> Table:
    """Any ending that is not listed is taken for CSV."""
    ending = path.suffix.lower()
    if ending in _OTHER_WORKBOOKS:
        raise InputError(f"{path} is a kind of workbook that is not read. Save it as .xlsx.")
    reader = _READERS.get(ending, read_csv)
    table = reader(path, request)
    if request.sheet and reader is not read_excel:
        raise InputError(
            f"{path} is not a workbook, and has no sheets. Remove {request.sheet_key}."
        )
    return table.noting("the comma is the decimal mark") if table.decimal == "," else table


def read_contracts(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a contracts table.

    Args:
        path: A CSV, Excel, Parquet or .npz file, with a row for each contract.
        sheet: Of a workbook.
        encoding: Of a CSV that is neither UTF-8 nor UTF-16, such as "cp1251".
        decimal: "." or ",", for a file whose numbers are all like 1,234 or 1.234.

    Returns:
        A table to pass to `Problem` as its `contracts`. It also serves as its `terms`.
    """
    request = TableRequest(content="contracts", sheet=sheet, encoding=encoding, decimal=decimal)
    return table_in(Path(path), request)
