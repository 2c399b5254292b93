"""The long table that `bnc simulate` writes, which is read back as any other."""

from pathlib import Path

import pandas as pd

from bnc.errors import InputError
from bnc.inputs.formats.simulated_years import YEARS_FORMAT_VERSION
from bnc.optional import optional
from bnc.results.files.atomic import replacing, require_writable
from bnc.results.files.table_writer import guarded, write_repeatable_csv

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
