"""The long table that `bnc simulate` writes, which is read back as any other."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from bnc.data.table import Table
from bnc.errors import InputError
from bnc.files.atomic import replacing, require_writable
from bnc.files.versions import check_format_version
from bnc.io.table_writer import guarded, write_repeatable_csv
from bnc.optional import optional

YEARS_FORMAT_VERSION = 1

_ENDINGS = (".csv", ".csv.gz", ".parquet")


def require_years_path(path: Path) -> None:
    """Find out before a long simulation whether `write_years` can write there."""
    if not path.name.lower().endswith(_ENDINGS):
        raise InputError(f"{path} names no format. End it in .csv, .csv.gz or .parquet.")
    require_writable(path)
    if path.suffix.lower() == ".parquet":
        optional("pyarrow", "parquet", "Writing Parquet")


def write_years(table: pd.DataFrame, path: Path) -> None:
    """Write the table of a simulation, whole or not at all."""
    if table.empty:
        raise InputError("no event occurred in the simulated years. Simulate more of them.")
    table = table.assign(format_version=YEARS_FORMAT_VERSION)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(scratch, index=False)
            return
        for name in table.select_dtypes("category"):
            table[name] = table[name].map(guarded)
        write_repeatable_csv(table, scratch, gzip_level=1 if path.suffix.lower() == ".gz" else None)


def without_format_version(table: Table) -> Table:
    """A table of losses without that column, once its version is known to be readable."""
    if table.path is None or not {"format_version", "number_of_years"} <= set(table.columns):
        return table
    for text in table.labels("format_version")[1]:
        version = int(text) if text.isdecimal() else text
        check_format_version(version, YEARS_FORMAT_VERSION, table.path)
    return replace(table, frame=table.frame.drop(columns="format_version"), is_own=True)
