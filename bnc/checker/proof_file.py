"""Reads a proof, one block of steps at a time.

A file is a line that names the format, a line of JSON, blocks of steps, and an end that has the
length and the CRC-32 of all that.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.errors import InputError
from bnc.inputs.formats.versions import check_format_version
from bnc.proof_steps import Kind as Kind

PROOF_FORMAT_VERSION = 1
MAGIC = b"bnc-proof "
END = struct.Struct("<QI")

_LARGEST_HEADER = _LARGEST_BLOCK = 2**26  # bytes
_MOST_STEPS = 2**20  # in a block


class Step(NamedTuple):
    """One inference. The weights of its `full` rows follow from the state, and are not stored."""

    kind: int
    subject: int
    value: float
    full: Ints
    rows: Ints
    multipliers: Floats  # of `rows`


class FaultyProof(Exception):
    """The proof does not hold, for the reason given."""


def require(condition: object, fault: str) -> None:
    """Write the condition so that NaN makes it false."""
    if not condition:
        raise FaultyProof(fault)


def read_header(file: BinaryIO, path: Path) -> dict[str, Any]:
    """The claim at the start of the file."""
    first = file.readline(40)
    if not (first.startswith(MAGIC) and first[len(MAGIC) :].strip().isdigit()):
        raise InputError(f"{path} is not a proof. Give the file that `bnc solve --proof` wrote.")
    check_format_version(int(first[len(MAGIC) :]), PROOF_FORMAT_VERSION, path)
    try:
        header = json.loads(file.readline(_LARGEST_HEADER))
    except (ValueError, RecursionError):
        header = None
    require(isinstance(header, dict), "its header is damaged or too large")
    return dict(header)


def require_whole(file: BinaryIO) -> int:
    """Find damage sooner than the steps would. Returns where they end."""
    position = file.tell()
    size = file.seek(0, 2) - END.size
    file.seek(max(size, 0))
    length, stated = END.unpack(file.read().ljust(END.size))
    require(length == size >= position, "it is cut short, or has something added")
    file.seek(0)
    checksum = 0
    while chunk := file.read(min(size - file.tell(), 2**22)):
        checksum = zlib.crc32(chunk, checksum)
    require(checksum == stated, "it is damaged")
    file.seek(position)
    return size


def read_steps(file: BinaryIO, size: int) -> Iterator[Step]:
    """From the end of the header up to byte `size`."""

    def array(dtype: str, count: int) -> Any:
        length = count * np.dtype(dtype).itemsize
        require(length <= min(_LARGEST_BLOCK, size - file.tell()), "a block is too long")
        return np.frombuffer(file.read(length), dtype)

    while file.tell() < size:
        count, width = array("<u4", 2).tolist()
        require(0 < count <= _MOST_STEPS and width in (2, 4), "a block is damaged")
        heads = array(f"<u{width}", 4 * count).reshape(4, count).astype(np.int64)
        values = array("<f8", count)
        full_ends = np.cumsum(heads[2])
        ends = np.cumsum(heads[3])
        full, rows = (array(f"<u{width}", int(e[-1])).astype(np.int64) for e in (full_ends, ends))
        factors = array("<f8", rows.size)
        require(((factors >= 0) & (factors < np.inf)).all(), "a multiplier is not 0 or more")
        lines = zip(*heads.tolist(), values.tolist(), full_ends, ends, strict=True)
        for kind, subject, full_count, row_count, value, full_end, end in lines:
            own_full = slice(full_end - full_count, full_end)
            own = slice(end - row_count, end)
            yield Step(kind, subject, value, full[own_full], rows[own], factors[own])
