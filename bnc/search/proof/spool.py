"""Steps that wait on disk, and the proof file that is made of them."""

import json
import os
import tempfile
import threading
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.checker.proof_file import END, MAGIC, PROOF_FORMAT_VERSION, Kind
from bnc.kernels.proof_log import FULL_COUNT, ROW_COUNT, Steps, mark_used
from bnc.results.files.atomic import replacing
from bnc.runtime.tuning import tuning

_NO_ROWS = np.zeros(0, dtype=np.int64)


class Block(NamedTuple):
    """Where some steps lie in a spool."""

    start: int
    length: int


def one_step(
    kind: Kind,
    subject: int = 0,
    value: float = 0.0,
    rows: Ints = _NO_ROWS,
    weights: Floats | None = None,
) -> Steps:
    """Make a single step. Its `rows` have the multipliers `weights`, or else 0."""
    heads = np.array([[kind], [subject], [0], [rows.size]], dtype=np.int64)
    multipliers = np.zeros(rows.size) if weights is None else weights
    return Steps(heads, np.array([value]), full=_NO_ROWS, rows=rows, multipliers=multipliers)


def steps_without_rows(kind: Kind, subjects: Ints, values: Floats) -> Steps:
    """Make a step of one kind for each subject and value."""
    no_counts = np.zeros_like(subjects)
    heads = np.array([np.full(subjects.size, kind), subjects, no_counts, no_counts])
    return Steps(heads, values, full=_NO_ROWS, rows=_NO_ROWS, multipliers=np.zeros(0))


def joined(parts: Sequence[Steps]) -> Steps:
    """Put several runs of steps one after another."""
    heads, *others = zip(*parts, strict=True)
    return Steps(np.hstack(heads), *map(np.concatenate, others))


class Spool:
    """Holds steps until it is known which of them the proof needs. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.SpooledTemporaryFile(tuning().spooled_bytes, dir=str(folder))  # noqa: SIM115
        self._lock = threading.Lock()

    def close(self) -> None:
        """Drop the steps, and the temporary file that holds them."""
        self._file.close()

    def add(self, steps: Steps) -> Block:
        """Store some steps, and return where they lie."""
        data = encoded(steps)
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(data)
        return Block(start, len(data))

    def write_proof(
        self, path: Path, header: dict[str, Any], blocks: Sequence[Block], depth: int, rows: int
    ) -> None:
        """Write those steps of `blocks` that are used, in trees of at most this `depth`."""
        needed = np.zeros((depth + 3, rows // 64 + 1), dtype=np.int64)
        top = 0
        used = []
        for block in reversed(blocks):
            steps = self._read(block)
            kept = np.empty(steps.values.size, dtype=np.bool_)
            top = mark_used(steps, needed, top, kept)
            used.append(kept)
        pairs = zip(blocks, reversed(used), strict=True)
        parts = (encoded(_only(self._read(block), kept)) for block, kept in pairs if kept.any())
        write_proof_file(path, header, parts)

    def _read(self, block: Block) -> Steps:
        self._file.seek(block.start)
        return _decoded(self._file.read(block.length))


def write_proof_file(path: Path, header: dict[str, Any], blocks: Iterable[bytes]) -> None:
    """Write a proof from its header and its encoded blocks, either in full or not at all."""
    start = MAGIC + f"{PROOF_FORMAT_VERSION}\n{json.dumps(header, allow_nan=False)}\n".encode()
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(start)
        checksum = zlib.crc32(start)
        for block in blocks:
            file.write(block)
            checksum = zlib.crc32(block, checksum)
        file.write(END.pack(file.tell(), checksum))


def _only(steps: Steps, kept: Flags) -> Steps:
    """Select the steps that are `kept`, with their rows."""
    kept_full = np.repeat(kept, steps.heads[FULL_COUNT])
    kept_rows = np.repeat(kept, steps.heads[ROW_COUNT])
    return Steps(
        heads=steps.heads[:, kept],
        values=steps.values[kept],
        full=steps.full[kept_full],
        rows=steps.rows[kept_rows],
        multipliers=steps.multipliers[kept_rows],
    )


def encoded(steps: Steps) -> bytes:
    """Encode steps as one block of a proof file, with integers of 2 bytes if they all fit."""
    largest = max(numbers.max(initial=0) for numbers in (steps.heads, steps.full, steps.rows))
    width = 2 if largest < 2**16 else 4
    start = np.array([steps.values.size, width], dtype="<u4")
    integer = f"<u{width}"
    arrays = zip(steps, (integer, "<f8", integer, integer, "<f8"), strict=True)
    return b"".join([start.tobytes(), *(array.astype(dtype).tobytes() for array, dtype in arrays)])


def _decoded(data: bytes) -> Steps:
    """Read back a block that `encoded` made."""
    start = np.frombuffer(data, "<u4", 2)
    count, width = start.tolist()
    position = start.nbytes

    def take(size: int, dtype: str) -> Any:
        nonlocal position
        array = np.frombuffer(data, dtype, size, position)
        position += array.nbytes
        return array

    integer = f"<u{width}"
    heads = take(4 * count, integer).astype(np.int64).reshape(4, count)
    values = take(count, "<f8").astype(np.float64)
    full = take(int(heads[FULL_COUNT].sum()), integer).astype(np.int64)
    rows = take(int(heads[ROW_COUNT].sum()), integer).astype(np.int64)
    multipliers = take(rows.size, "<f8").astype(np.float64)
    return Steps(heads, values, full, rows, multipliers)
