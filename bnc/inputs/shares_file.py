"""Shares from a table, or from any output of a solve."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bnc.errors import InputError
from bnc.formatting import JSON_FORMAT_VERSION
from bnc.inputs.formats.readers import table_in
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.formats.text import open_text
from bnc.inputs.formats.versions import check_format_version
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import is_share_column, role_of
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import readings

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
        path: A table of `contract` and `share`, or a file that `write_result` wrote. Other
            libraries' weights are read too: a column `weight`, a saved Series, one row of
            weights below the names, or a JSON object of name → weight.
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
    table = _with_a_row_for_each(table_in(path, request))
    if table.frame.empty or (table.find("share") and table.frame.iloc[:, :2].isna().all(axis=None)):
        raise InputError(f"{path} holds no shares. {_REMEDY}")
    if column := table.find("format_version"):
        for version in filter(None, set(table.texts(column))):
            found = int(version) if version.isdecimal() else version
            check_format_version(found, SHARES_FORMAT_VERSION, path)
    return table


def _with_a_row_for_each(table: Table) -> Table:
    """A table without a header, or with a column for each contract, in the usual form."""
    names = table.columns
    frame = table.frame
    if len(names) == 2 and names[0] and readings(names[1]) and not _is_heading(names[0]):
        frame = pd.DataFrame([names, *frame.to_numpy().tolist()], index=[1, *frame.index])
        return replace(table, frame=frame.set_axis(["contract", "share"], axis="columns"))
    named = [name for name in names if name and role_of(name) != "date"]
    if len(frame) != 1 or not named or any(map(_is_heading, named)):
        return table
    row = table.row_texts(0)
    if not all(readings(row[name]) for name in named) or named == ["0"]:
        return table
    frame = pd.DataFrame({"contract": named, "share": frame[named].iloc[0].tolist()}, index=named)
    return replace(table, frame=frame, row_word="column")


def _is_heading(name: str) -> bool:
    return role_of(name) in ("contract", "other contract") or is_share_column(name)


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
    shares = _shares_in(document)
    if not shares or not isinstance(shares, dict):
        raise InputError(f"{path} holds no shares. {_REMEDY}")
    check_format_version(document.get("format_version", 1), JSON_FORMAT_VERSION, path)
    frame = pd.DataFrame(
        {"contract": list(shares), "share": list(shares.values())}, index=[*shares], dtype=object
    )
    return Table(frame, str(path), "contract", path)


def _shares_in(document: Any) -> Any:
    """The member that holds the shares, or the whole object if it is no result and is flat."""
    if not isinstance(document, dict):
        return None
    for key, value in document.items():
        if isinstance(value, dict) and (is_share_column(key) or len(document) == 1):
            return value
    is_flat = all(not isinstance(value, dict | list) for value in document.values())
    return document if is_flat and not {"format_version", "status"} & document.keys() else None
