"""Reads and writes proofs by docs/reference/proof-format.md, with none of bnc's code for that."""

import json
import struct
import zlib
from dataclasses import dataclass, field
from itertools import islice

import bnc
from bnc.model.fingerprint import fingerprint
from bnc.model.problem import resolved_problem

CLOSE, TIGHTEN, BRANCH, DOWN, UP, TARGET, CUT, ROTATION, RANGE = range(9)


@dataclass
class Step:
    kind: int
    subject: int = 0
    value: float = 0.0
    rows: list = field(default_factory=list)  # (row, multiplier)
    full: list = field(default_factory=list)

    def block(self):
        rows, multipliers = zip(*self.rows, strict=True) if self.rows else ((), ())
        head = 1, 4, self.kind, self.subject, len(self.full), len(rows)
        layout = f"<6Id{len(self.full) + len(rows)}I{len(rows)}d"
        return struct.pack(layout, *head, self.value, *self.full, *rows, *multipliers)


def sealed(data):
    return data + struct.pack("<QI", len(data), zlib.crc32(data))


def verdict(problem, header, steps, path):
    """On a file whose fingerprint and checksum are made to match."""
    header = header | {"problem": fingerprint(resolved_problem(problem))}
    start = f"bnc-proof 1\n{json.dumps(header)}\n".encode()
    path.write_bytes(sealed(start + b"".join(step.block() for step in steps)))
    return bnc.verify(problem, path)


def load(path):
    _, header, data = path.read_bytes()[:-12].split(b"\n", 2)
    steps, position = [], 0

    def take(count, code):
        nonlocal position
        values = struct.unpack_from(f"<{count}{code}", data, position)
        position += struct.calcsize(f"<{count}{code}")
        return values

    while position < len(data):
        count, width = take(2, "I")
        whole = "H" if width == 2 else "I"
        kinds, subjects, fulls, others = (take(count, whole) for _ in range(4))
        values, full = take(count, "d"), iter(take(sum(fulls), whole))
        rows = zip(take(sum(others), whole), take(sum(others), "d"), strict=True)
        for *head, full_count, row_count in zip(
            kinds, subjects, values, fulls, others, strict=True
        ):
            steps.append(Step(*head, list(islice(rows, row_count)), list(islice(full, full_count))))
    return json.loads(header), steps
