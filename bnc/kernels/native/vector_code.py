"""The LLVM code of the vector loops in `blocks`, as numba's intrinsics of the same names."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bnc.kernels.blocks import LANES

_BLOCK = ir.VectorType(ir.DoubleType(), LANES)


def add_blocks(_: Any, target: Any, factor: Any, source: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into, other = _arrays(context, builder, signature, values)
        with _blocks(builder, values[3].type(0), values[3]) as (start, _):
            old = _load(builder, into, start)
            added = _load(builder, other, start)
            new = _multiply_add(builder, _spread(builder, values[1]), added, old)
            builder.store(new, _address(builder, into, start), align=8)

    return types.void(target, types.float64, source, types.intp), generate


def combine(_: Any, target: Any, matrix: Any, picks: Any, factors: Any, extent: Any) -> Any:
    signature = types.void(target, matrix, picks, factors, types.UniTuple(types.intp, 3))
    return signature, _sum_over_rows


def sum_squares(_: Any, target: Any, matrix: Any, picks: Any, extent: Any) -> Any:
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
