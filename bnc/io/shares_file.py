"""Shares from a table, or from any output of a solve."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from bnc.data import size_limits
from bnc.data.table import Table
from bnc.errors import InputError
from bnc.files.text import open_text
from bnc.files.versions import check_format_version
from bnc.formatting import JSON_FORMAT_VERSION
from bnc.io.table_request import TableRequest
from bnc.io.tables import table_in

SHARES_FORMAT_VERSION = 1

_REMEDY = "Give the output of a solve that found a portfolio, or a table of contract and share."


def read_shares(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the shares of a portfolio, as fractions: 0.5 is half of a contract.

    Args:
        path: A table of `contract` and `share`, or a file that `write_result` wrote.
        sheet: Of a workbook.
        encoding: Of a CSV that is neither UTF-8 nor UTF-16, such as "cp1251".
        decimal: "." or ",", for a file whose numbers are all like 1,234 or 1.234.

    Returns:
        Shares to pass to `evaluate`, `out_of_sample` or `write_report`.
    """
    path = Path(path)
    if path.suffix.lower() == ".json":
        return _from_json(path)
    request = TableRequest(content="shares", sheet=sheet, encoding=encoding, decimal=decimal)
    table = table_in(path, request)
    if table.frame.empty or (table.find("share") and table.frame.iloc[:, :2].isna().all(axis=None)):
        raise InputError(f"{path} holds no shares. {_REMEDY}")
    if column := table.find("format_version"):
        for version in filter(None, set(table.texts(column))):
            found = int(version) if version.isdecimal() else version
            check_format_version(found, SHARES_FORMAT_VERSION, path)
    return table


def _from_json(path: Path) -> Table:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise ValueError("a name appears twice")
        return members

    with open_text(path, size_limits.SETTINGS_BYTES) as text:
        content = text.read()
    try:
        document = json.loads(content, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {_REMEDY}") from None
    shares = document.get("shares") if isinstance(document, dict) else None
    if not shares or not isinstance(shares, dict):
        raise InputError(f"{path} holds no shares. {_REMEDY}")
    check_format_version(document.get("format_version", 1), JSON_FORMAT_VERSION, path)
    frame = pd.DataFrame(
        {"contract": list(shares), "share": list(shares.values())}, index=[*shares], dtype=object
    )
    return Table(frame, str(path), "contract", path)
