"""NumPy's .npz as a table: one matrix with optional names, or an array for each column."""

import math
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from bnc.errors import InputError, listing
from bnc.inputs.formats.table_request import TableRequest, check_archive
from bnc.inputs.formats.text import open_bytes
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import role_of
from bnc.inputs.tables.table import Table

_NAMES = ("contracts", "contract", "names", "columns")
_PLURALS = {"probabilities": "probability", "weights": "weight", "years": "year"}


def read_npz(path: Path, request: TableRequest) -> Table:
    """The arrays of an archive as one table. Pickled objects are refused."""
    with open_bytes(path) as file:
        check_archive(path, file, size_limits.BYTES, "a NumPy archive")
        arrays = _arrays(path, file, request)
    matrices = [key for key, array in arrays.items() if array.ndim == 2]
    if len(matrices) > 1 and "losses" not in matrices:
        raise InputError(f"{path} has the matrices {listing(matrices)}. Call one of them 'losses'.")
    source = str(path)
    parts = []
    if matrices:
        key = "losses" if "losses" in matrices else matrices[0]
        source = f"{path}, array {key!r}"
        parts = [_named_matrix(path, arrays.pop(key), arrays)]
    rows = len(parts[0]) if parts else max((a.size for a in arrays.values() if a.ndim), default=0)
    unused = []
    for key, array in arrays.items():
        name = _PLURALS.get(key, key) if array.ndim else "number of years"
        is_count = array.ndim == 0 and (key == "years" or role_of(key) == "years")
        if is_count or (array.ndim == 1 and (not matrices or role_of(name) in ("year", "weight"))):
            if array.ndim and len(array) != rows:
                raise InputError(
                    f"{path}: {key!r} has {len(array):,} entries, and the table {rows:,} rows. "
                    "Save arrays of one length."
                )
            parts.append(pd.DataFrame({name: np.broadcast_to(array, rows)}))
        else:
            unused.append(key)
    if not parts:
        raise InputError(f"{path} holds no table. Save one with np.savez(path, losses=matrix).")
    notes = (f"array(s) {listing(unused)} are set aside",) if unused else ()
    return Table(pd.concat(parts, axis="columns"), source, "row", path, notes=notes)


def _named_matrix(path: Path, matrix: Any, arrays: dict[str, Any]) -> pd.DataFrame:
    key = next((key for key in _NAMES if key in arrays), None)
    if key is None:
        return pd.DataFrame(matrix)
    names = arrays.pop(key)
    if names.shape != matrix.shape[1:]:
        raise InputError(
            f"{path}: {key!r} has shape {names.shape}, but the matrix has {matrix.shape[1]:,} "
            "columns. Save a row for each scenario, and a name for each column."
        )
    return pd.DataFrame(matrix, columns=names.tolist())


def _arrays(path: Path, file: BinaryIO, request: TableRequest) -> dict[str, Any]:
    arrays = {}
    try:
        with zipfile.ZipFile(file) as archive:
            _check_headers(path, archive, request)
            for member in archive.namelist():
                with archive.open(member) as data:
                    array = np.lib.format.read_array(data, allow_pickle=False)
                key = member.removesuffix(".npy")
                is_text = array.dtype.kind in "US"
                arrays[key] = array.astype(str if is_text else array.dtype.newbyteorder("="))
    except InputError:
        raise
    except (ValueError, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path} is not a readable .npz ({error}). Save it again.") from None
    return arrays


def _check_headers(path: Path, archive: zipfile.ZipFile, request: TableRequest) -> None:
    """Each array states its type and shape, so the limits are checked before any is read."""
    cells = 0
    rows = 0
    columns = []
    for member in archive.namelist():
        key = member.removesuffix(".npy")
        with archive.open(member) as data:
            shape, kind = _header(data)
        if kind not in "iufUS":
            raise InputError(
                f"{path}: {key!r} is not an array of numbers or text. Pickled objects "
                "are never loaded: save names with np.array(names, dtype=str)."
            )
        size_limits.ROWS.check(max(shape, default=0), path)
        size_limits.CELLS.check(cells := cells + math.prod(shape), path)
        if len(shape) == 2:
            size_limits.COLUMNS.check(shape[1], path)
            request.check_losses(path, shape[0], map(str, range(shape[1])))
        elif len(shape) == 1 and kind in "iuf":
            rows = max(rows, shape[0])
            columns.append(key)
    request.check_losses(path, rows, columns)


def _header(data: Any) -> tuple[tuple[int, ...], str]:
    formats = np.lib.format
    is_first_version = formats.read_magic(data) == (1, 0)
    read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = read(data)
    return shape, dtype.kind
