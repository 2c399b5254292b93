"""A table of layers' terms, from a file or a DataFrame."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bnc.inputs.formats.readers import table_in
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.terms_table import TermsTable


def read_terms(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TermsTable:
    """Read a table of layers, and say what its columns are where their names do not.

    Args:
        source: A CSV, Excel, Parquet or .npz file, or a DataFrame, with a row for each layer.
        columns: Term → column, such as `{"limit": "Haftung"}`. It also takes "contract",
            "subject", "current_share" and the rules for shares.
        ignore: Columns that are no terms. Constraints may still use them.
        sheet: Of a workbook.
        encoding: Of a CSV that is neither UTF-8 nor UTF-16, such as "cp1251".
        decimal: "." or ",", for a file whose numbers are all like 1,234 or 1.234.

    Returns:
        A table to pass to `Problem` as its `terms`.

    Raises:
        InputError: With the file, the place in it, and the remedy.
    """
    request = TableRequest(content="terms", sheet=sheet, encoding=encoding, decimal=decimal)
    if isinstance(source, str | os.PathLike):
        table = table_in(Path(source), request)
    else:
        table = Table.of(source, "terms")
        table = replace(table, decimal=decimal or table.decimal)
    return TermsTable(table, {} if columns is None else columns, ignore)
