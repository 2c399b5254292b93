"""Shares from a CSV, or from the JSON of a solve."""

import json
from pathlib import Path

import pandas as pd

from bnc.errors import InputError
from bnc.io.csv_table import read_table
from bnc.io.text import open_text
from bnc.io.versions import check_format_version
from bnc.model.formatting import JSON_FORMAT_VERSION
from bnc.model.table import Table


def read_shares(path: Path) -> Table:
    """A table with the columns `contract` and `share`."""
    if path.suffix.lower() != ".json":
        return read_table(path, as_text=True)
    remedy = "Give the output of `bnc solve --json`, or a CSV with the columns contract and share."
    with open_text(path) as text:
        try:
            document = json.load(text)
        except json.JSONDecodeError as error:
            raise InputError(f"{path} is not valid JSON: {error}. {remedy}") from None
    shares = document.get("shares") if isinstance(document, dict) else None
    if not shares or not isinstance(shares, dict):
        raise InputError(f"{path} holds no shares. {remedy}")
    check_format_version(document.get("format_version", 1), JSON_FORMAT_VERSION, path)
    frame = pd.DataFrame(
        {"contract": list(shares), "share": list(shares.values())}, index=[*shares]
    )
    return Table(frame, str(path), row_word="contract")
