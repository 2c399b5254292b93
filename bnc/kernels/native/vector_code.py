"""The LLVM code of the vector loops in `blocks`, as numba's intrinsics of the same names.

An intrinsic is called with the types of the arguments. It returns a signature, and a function that
emits the code.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bnc.kernels.blocks import LANES

_BLOCK = ir.VectorType(ir.DoubleType(), LANES)


def add_blocks(_: Any, target: Any, factor: Any, source: Any, width: Any) -> Any:
    """Define `blocks.add_blocks`, with one multiply-add for each block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into, other = _arrays(context, builder, signature, values)
        _, multiple, _, stop = values
        with _blocks(builder, stop.type(0), stop) as (start, _):
            old = _load(builder, into, start)
            added = _load(builder, other, start)
            new = _multiply_add(builder, _broadcast(builder, multiple), added, old)
            builder.store(new, _address(builder, into, start), align=8)

    return types.void(target, types.float64, source, types.intp), generate


def combine(
    _: Any, target: Any, matrix: Any, picks: Any, factors: Any, count: Any, start: Any, stop: Any
) -> Any:
    """Define `blocks.combine`."""
    signature = types.void(target, matrix, picks, factors, types.intp, types.intp, types.intp)
    return signature, _sum_over_rows


def sum_squares(
    _: Any, target: Any, matrix: Any, picks: Any, count: Any, start: Any, stop: Any
) -> Any:
    """Define `blocks.sum_squares`."""
    signature = types.void(target, matrix, picks, types.intp, types.intp, types.intp)
    return signature, _sum_over_rows


def _sum_over_rows(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """Emit a sum over the picked rows, a block at a time, so that the total stays in registers.

    Without an array of factors, each entry is its own factor.
    """
    target, matrix, picks, *factors = _arrays(context, builder, signature, values)
    count, first, stop = values[-3:]
    stride = builder.extract_value(matrix.shape, 1)
    total = cgutils.alloca_once(builder, _BLOCK)
    with _blocks(builder, first, stop) as (start, _):
        builder.store(_BLOCK(None), total)
        with cgutils.for_range(builder, count) as loop:
            row = builder.load(builder.gep(picks.data, [loop.index]))
            block = _load(builder, matrix, builder.add(builder.mul(row, stride), start))
            factor = block
            if factors:
                factor = _broadcast(
                    builder, builder.load(builder.gep(factors[0].data, [loop.index]))
                )
            builder.store(_multiply_add(builder, factor, block, builder.load(total)), total)
        builder.store(builder.load(total), _address(builder, target, start), align=8)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return numba's structures for those of the arguments that are arrays."""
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


def _broadcast(builder: Any, number: Any) -> Any:
    """Emit a block that has `number` in every lane."""
    first = builder.insert_element(_BLOCK(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _multiply_add(builder: Any, left: Any, right: Any, total: Any) -> Any:
    """Emit total + left · right, which the processor may fuse."""
    return builder.fadd(total, builder.fmul(left, right, flags=["contract"]), flags=["contract"])
