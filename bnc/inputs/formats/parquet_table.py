"""A Parquet file as a table."""

from pathlib import Path
from typing import Any

import pandas as pd

from bnc.errors import InputError
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.formats.text import open_bytes
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.table import Table
from bnc.optional import optional


def read_parquet(path: Path, request: TableRequest) -> Table:
    """The flat columns of a Parquet file. An index of names or dates becomes a column."""
    arrow = optional("pyarrow", "parquet", "Reading Parquet")
    parquet = optional("pyarrow.parquet", "parquet", "Reading Parquet")
    with open_bytes(path) as file:
        try:
            metadata = parquet.read_metadata(file)
            _check(path, metadata, arrow, request)
            # As a dictionary, a long text that many rows repeat is held once.
            names = metadata.schema.names
            data = parquet.ParquetFile(file, metadata=metadata, read_dictionary=names).read()
            frame = data.to_pandas()
        except InputError:
            raise
        except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not a readable Parquet file ({error}). Export it again."
            ) from None
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names="", allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Table(frame, str(path), "row", path, request.decimal or ".")


def _check(path: Path, metadata: Any, arrow: Any, request: TableRequest) -> None:
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    size_limits.ROWS.check(rows, path)
    size_limits.COLUMNS.check(metadata.num_columns, path)
    size_limits.CELLS.check(rows * metadata.num_columns, path)
    size_limits.BYTES.check(sum(group.total_byte_size for group in groups), path)
    schema = metadata.schema.to_arrow_schema()
    types = arrow.types
    numeric = [c.name for c in schema if types.is_floating(c.type) or types.is_integer(c.type)]
    request.check_losses(path, rows, numeric)
    for column in schema:
        if arrow.types.is_nested(column.type):
            raise InputError(
                f"{path}, column {column.name!r} holds lists or records. Export a flat table."
            )
