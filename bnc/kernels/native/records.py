"""Named tuples that kernels pass by address.

Numba would pass one as its separate numbers, some 200 for an LP, and most of the compilation
would go into shuffling them. Here all the arguments from Python are laid out once, in slots of
8 bytes: a number takes one, and an array takes its address, its shape and its strides.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model

from bnc.kernels.native.signatures import ALIGNED, CONTIGUOUS, WRITABLE, ArgumentType, ArrayType

SLOT = ir.IntType(64)


class Record(types.Type):
    """Numba's type for a named tuple that lies in slots. Its fields are read by name."""

    def __init__(self, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(f"Record({', '.join(f'{k}: {v}' for k, v in members.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        """Give numba a short name for symbols. The full one would take many kilobytes."""
        return "Record", (self._code,)


def numba_type(kind: ArgumentType) -> Any:
    """Translate the type of an argument into numba's terms."""
    if isinstance(kind, str):
        return getattr(types, kind)
    if isinstance(kind, ArrayType):
        return types.Array(
            from_dtype(np.dtype(kind.dtype)),
            kind.ndim,
            "C" if kind.flags & CONTIGUOUS else "A",
            readonly=not kind.flags & WRITABLE,
            aligned=bool(kind.flags & ALIGNED),
        )
    members = [numba_type(member) for member in kind.members]
    if kind.fields:
        return Record(dict(zip(kind.fields, members, strict=True)))
    return types.Tuple(members)


def slot_count(kind: Any) -> int:
    """Count the slots that a value of this numba type takes."""
    if isinstance(kind, types.Array):
        return 1 + 2 * kind.ndim
    if isinstance(kind, Record):
        return sum(map(slot_count, kind.members.values()))
    if isinstance(kind, types.BaseTuple):
        return sum(map(slot_count, kind))
    return 1


def read(context: Any, builder: Any, kind: Any, slots: Any, at: int) -> Any:
    """Emit the code that reads a value of type `kind`, which starts at slots[at]."""
    if isinstance(kind, types.Array):
        return _read_array(context, builder, kind, slots, at)
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, read_each(context, builder, kind, slots, at))
    if isinstance(kind, Record):
        return builder.bitcast(builder.gep(slots, [SLOT(at)], True), context.get_value_type(kind))
    if kind == types.boolean:
        return builder.trunc(_load(builder, SLOT, slots, at), ir.IntType(1))
    return _load(builder, context.get_value_type(kind), slots, at)


def read_each(context: Any, builder: Any, kinds: Any, slots: Any, at: int) -> list[Any]:
    """Emit the code that reads values of these types, one after another from slots[at]."""
    values = []
    for kind in kinds:
        values.append(read(context, builder, kind, slots, at))
        at += slot_count(kind)
    return values


def _read_array(context: Any, builder: Any, kind: Any, slots: Any, at: int) -> Any:
    model = context.data_model_manager[kind]
    array = model.get_value_type()(None)
    place = model.get_field_position
    data = _load(builder, array.type.elements[place("data")], slots, at)
    itemsize = SLOT(np.dtype(str(kind.dtype)).itemsize)
    size = SLOT(1)
    for axis in reversed(range(kind.ndim)):
        if kind.layout == "C":
            stride = builder.mul(size, itemsize)
        else:
            stride = _load(builder, SLOT, slots, at + 1 + kind.ndim + axis)
        length = _load(builder, SLOT, slots, at + 1 + axis)
        length.set_metadata("range", builder.module.add_metadata([SLOT(0), SLOT(1 << 60)]))
        size = builder.mul(size, length, flags=["nsw"])
        array = builder.insert_value(array, length, [place("shape"), axis])
        array = builder.insert_value(array, stride, [place("strides"), axis])
    for field, value in (("data", data), ("itemsize", itemsize), ("nitems", size)):
        array = builder.insert_value(array, value, place(field))
    return array


def _load(builder: Any, kind: Any, slots: Any, at: int) -> Any:
    value = builder.load(builder.bitcast(builder.gep(slots, [SLOT(at)], True), kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def mark_record_arguments(function: Any) -> None:
    """Tell LLVM that a record can be read at any time, so that reads may leave loops."""
    for argument in function.args:
        pointee = getattr(argument.type, "pointee", None)
        if isinstance(pointee, ir.LiteralStructType) and pointee.packed:
            argument.add_attribute("noalias")
            argument.attributes.align = 8
            argument.attributes.dereferenceable = 8 * pointee.elements[0].count


@register_model(Record)
class _RecordModel(models.PrimitiveModel):
    """A record is the address of its first slot."""

    def __init__(self, manager: Any, kind: Record) -> None:
        slots = ir.LiteralStructType([ir.ArrayType(SLOT, slot_count(kind))], packed=True)
        super().__init__(manager, kind, slots.as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Gives numba the type of `record.field`."""

    key = Record

    def generic_resolve(self, record: Record, field: str) -> Any:
        return record.members.get(field)


@lower_getattr_generic(Record)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, record: Record, address: Any, field: str) -> Any:
    """Emit the code for `record.field`."""
    position = list(record.members).index(field)
    before = list(record.members.values())[:position]
    slots = builder.bitcast(address, SLOT.as_pointer())
    return read(context, builder, record.members[field], slots, sum(map(slot_count, before)))
