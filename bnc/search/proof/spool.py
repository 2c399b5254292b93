"""Steps that wait on disk, and the proof file that is made of them."""

import json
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
    heads = np.array([[kind], [subject], [0], [rows.size]], dtype=np.int64)
    return Steps(
        heads, np.array([value]), _NO_ROWS, rows, 0.0 * rows if weights is None else weights
    )


def steps_without_rows(kind: Kind, subjects: Ints, values: Floats) -> Steps:
    heads = np.array([np.full(subjects.size, kind), subjects, 0 * subjects, 0 * subjects])
    return Steps(heads, values, _NO_ROWS, _NO_ROWS, np.zeros(0))


def joined(parts: Sequence[Steps]) -> Steps:
    heads, *others = zip(*parts, strict=True)
    return Steps(np.hstack(heads), *map(np.concatenate, others))


class Spool:
    """Holds steps until it is known which of them the proof needs. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.SpooledTemporaryFile(tuning().spooled_bytes, dir=str(folder))  # noqa: SIM115
        self._lock = threading.Lock()

    def close(self) -> None:
        self._file.close()

    def add(self, steps: Steps) -> Block:
        data = encoded(steps)
        with self._lock:
            start = self._file.seek(0, 2)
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
            top = mark_used(steps, needed, top, kept := np.empty(steps.values.size, dtype=np.bool_))
            used.append(kept)
        pairs = zip(blocks, reversed(used), strict=True)
        parts = (encoded(_only(self._read(block), kept)) for block, kept in pairs if kept.any())
        write_proof_file(path, header, parts)

    def _read(self, block: Block) -> Steps:
        self._file.seek(block.start)
        return _decoded(self._file.read(block.length))


def write_proof_file(path: Path, header: dict[str, Any], blocks: Iterable[bytes]) -> None:
    """Whole or not at all."""
    start = MAGIC + f"{PROOF_FORMAT_VERSION}\n{json.dumps(header, allow_nan=False)}\n".encode()
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(start)
        checksum = zlib.crc32(start)
        for block in blocks:
            file.write(block)
            checksum = zlib.crc32(block, checksum)
        file.write(END.pack(file.tell(), checksum))


def _only(steps: Steps, kept: Flags) -> Steps:
    full, rows = (np.repeat(kept, steps.heads[line]) for line in (FULL_COUNT, ROW_COUNT))
    heads = steps.heads[:, kept]
    return Steps(
        heads, steps.values[kept], steps.full[full], steps.rows[rows], steps.multipliers[rows]
    )


def encoded(steps: Steps) -> bytes:
    largest = max(numbers.max(initial=0) for numbers in (steps.heads, steps.full, steps.rows))
    width = 2 if largest < 2**16 else 4
    start = np.array([steps.values.size, width], dtype="<u4")
    whole = f"<u{width}"
    arrays = zip(steps, (whole, "<f8", whole, whole, "<f8"), strict=True)
    return b"".join([start.tobytes(), *(array.astype(dtype).tobytes() for array, dtype in arrays)])


def _decoded(data: bytes) -> Steps:
    (count, width) = np.frombuffer(data, "<u4", 2).tolist()
    position = 8

    def take(size: int, is_whole: bool) -> Any:
        nonlocal position
        array = np.frombuffer(data, f"<u{width}" if is_whole else "<f8", size, position)
        position += array.nbytes
        return array.astype(np.int64 if is_whole else np.float64)

    heads = take(4 * count, True).reshape(4, count)
    values = take(count, False)
    full, rows = (take(int(heads[line].sum()), True) for line in (FULL_COUNT, ROW_COUNT))
    return Steps(heads, values, full, rows, take(rows.size, False))
