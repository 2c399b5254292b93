"""Vector loops without alias checks or remainders, which would dominate on short vectors.

They work in whole blocks of LANES numbers, so every array must be `padded`. They are plain LLVM
vector code, which is lowered to whatever the processor has. Only kernels can call them.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bnc.arrays import Floats

LANES = 16
_BLOCK = ir.VectorType(ir.DoubleType(), LANES)
_CACHE_LINE = 64

_intrinsic: Callable[[Callable[..., Any]], Callable[..., None]] = intrinsic


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE // 8)
    start = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[start : start + size].reshape(shape)


@_intrinsic
def add_blocks(_: Any, target: Any, factor: Any, source: Any, width: Any) -> Any:
    """target[:width] += factor · source[:width]"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into, other = _arrays(context, builder, signature, values)
        with _blocks(builder, values[3].type(0), values[3]) as (start, _):
            old, added = _load(builder, into, start), _load(builder, other, start)
            new = _multiply_add(builder, _spread(builder, values[1]), added, old)
            builder.store(new, _address(builder, into, start), align=8)

    return types.void(target, types.float64, source, types.intp), generate


@_intrinsic
def combine(_: Any, target: Any, matrix: Any, picks: Any, factors: Any, extent: Any) -> Any:
    """target[start:stop] = Σ over k < count of factors[k] · matrix[picks[k], start:stop]

    `extent` is (count, start, stop), and `start` is a multiple of LANES.
    """
    signature = types.void(target, matrix, picks, factors, types.UniTuple(types.intp, 3))
    return signature, _sum_over_rows


@_intrinsic
def sum_squares(_: Any, target: Any, matrix: Any, picks: Any, extent: Any) -> Any:
    """Like `combine`, with each entry as its own factor."""
    return types.void(target, matrix, picks, types.UniTuple(types.intp, 3)), _sum_over_rows


def _sum_over_rows(context: Any, builder: Any, signature: Any, values: Any) -> None:
    target, matrix, picks, *factors = _arrays(context, builder, signature, values)
    count, first, stop = cgutils.unpack_tuple(builder, values[-1])
    stride = builder.extract_value(matrix.shape, 1)
    total = cgutils.alloca_once(builder, _BLOCK)
    with _blocks(builder, first, stop) as (start, _):
        builder.store(_BLOCK(None), total)
        with cgutils.for_range(builder, count) as loop:
            row = builder.load(builder.gep(picks.data, [loop.index]))
            factor = block = _load(builder, matrix, builder.add(builder.mul(row, stride), start))
            if factors:
                factor = _spread(builder, builder.load(builder.gep(factors[0].data, [loop.index])))
            builder.store(_multiply_add(builder, factor, block, builder.load(total)), total)
        builder.store(builder.load(total), _address(builder, target, start), align=8)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, values, strict=True)
        if isinstance(kind, types.Array)
    ]


def _blocks(builder: Any, start: Any, stop: Any) -> Any:
    return cgutils.for_range_slice(builder, start, stop, stop.type(LANES))


def _address(builder: Any, array: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [offset]), _BLOCK.as_pointer())


def _load(builder: Any, array: Any, offset: Any) -> Any:
    return builder.load(_address(builder, array, offset), align=8)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_BLOCK(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _multiply_add(builder: Any, left: Any, right: Any, total: Any) -> Any:
    return builder.fadd(total, builder.fmul(left, right, flags=["contract"]), flags=["contract"])
