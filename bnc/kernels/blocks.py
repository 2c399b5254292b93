"""Vector loops without alias checks or remainders, which would dominate on short vectors.

They work in full blocks of LANES numbers, so every array must be `padded`. `native` replaces the
loops below with LLVM's vector code (`native/vector_code.py`), which is lowered to whatever the
processor has. Only kernels can call them.
"""

import math

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import inlined, intrinsic
from bnc.kernels.vectors import add_multiple, clear

LANES = 16
_CACHE_LINE = 64  # bytes
_FLOAT_BYTES = 8


def padded(size: int) -> int:
    """Round `size` up to a multiple of LANES."""
    return -(-size // LANES) * LANES


_padded_in_kernel = inlined(padded)


def aligned_zeros(*shape: int) -> Floats:
    """Make an array of zeros that starts on a cache line, where vector loads are quickest."""
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE // _FLOAT_BYTES)
    bytes_to_next_line = -buffer.ctypes.data % _CACHE_LINE
    start = bytes_to_next_line // _FLOAT_BYTES
    return buffer[start : start + size].reshape(shape)


@intrinsic
def add_blocks(target: Floats, factor: float, source: Floats, width: int) -> None:
    """Add a multiple of one vector to another: target[:width] += factor · source[:width]."""
    add_multiple(target[: _padded_in_kernel(width)], factor, source)


@intrinsic
def combine(
    target: Floats, matrix: Floats, picks: Ints, factors: Floats, count: int, start: int, stop: int
) -> None:
    """Form a linear combination of some rows of a matrix. `start` must be a multiple of LANES.

    target[start:stop] = Σ over k < count of factors[k] · matrix[picks[k], start:stop]
    """
    total = target[start : _padded_in_kernel(stop)]
    clear(total)
    for k in range(count):
        add_multiple(total, factors[k], matrix[picks[k], start:])


@intrinsic
def sum_squares(
    target: Floats, matrix: Floats, picks: Ints, count: int, start: int, stop: int
) -> None:
    """Sum the squares of some rows of a matrix. `start` must be a multiple of LANES.

    target[start:stop] = Σ over k < count of matrix[picks[k], start:stop]²
    """
    total = target[start : _padded_in_kernel(stop)]
    clear(total)
    for k in range(count):
        row = matrix[picks[k], start:]
        for j in range(total.size):
            total[j] += row[j] * row[j]
