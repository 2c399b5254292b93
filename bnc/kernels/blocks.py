"""Vector loops without alias checks or remainders, which would dominate on short vectors.

They work in whole blocks of LANES numbers, so every array must be `padded`. `native` replaces the
loops below with LLVM's vector code (`native/vector_code.py`), which is lowered to whatever the
processor has. Only kernels can call them.
"""

import math

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import inlined, intrinsic
from bnc.kernels.vectors import add_multiple, clear

LANES = 16
_CACHE_LINE = 64


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


_padded_in_kernel = inlined(padded)


def aligned_zeros(*shape: int) -> Floats:
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE // 8)
    start = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[start : start + size].reshape(shape)


@intrinsic
def add_blocks(target: Floats, factor: float, source: Floats, width: int) -> None:
    """target[:width] += factor · source[:width]"""
    add_multiple(target[: _padded_in_kernel(width)], factor, source)


@intrinsic
def combine(
    target: Floats, matrix: Floats, picks: Ints, factors: Floats, extent: tuple[int, int, int]
) -> None:
    """target[start:stop] = Σ over k < count of factors[k] · matrix[picks[k], start:stop]

    `extent` is (count, start, stop), and `start` is a multiple of LANES.
    """
    count, start, stop = extent
    total = target[start : _padded_in_kernel(stop)]
    clear(total)
    for k in range(count):
        add_multiple(total, factors[k], matrix[picks[k], start:])


@intrinsic
def sum_squares(target: Floats, matrix: Floats, picks: Ints, extent: tuple[int, int, int]) -> None:
    """Like `combine`, with each entry as its own factor."""
    count, start, stop = extent
    total = target[start : _padded_in_kernel(stop)]
    clear(total)
    for k in range(count):
        row = matrix[picks[k], start:]
        for j in range(total.size):
            total[j] += row[j] * row[j]
