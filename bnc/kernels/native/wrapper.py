"""The machine code between Python and a kernel. Unlike numba's, it needs only CPython to run.

A wrapper is called as wrapper(arguments, classes, (NotImplemented, RuntimeError)). If the
arguments are of those `classes_in` and of the kernel's types, it runs the kernel without the
GIL. Otherwise it returns NotImplemented.
"""

from itertools import count
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bnc.kernels.native import layout
from bnc.kernels.native.records import SLOT, read_each, slot_count
from bnc.kernels.native.signatures import (
    ARRAY_FLAGS,
    ArgumentType,
    ArrayType,
    Signature,
    TupleType,
)

_BYTE = ir.IntType(8)
_INT = ir.IntType(32)
_DOUBLE = ir.DoubleType()
_VOID = ir.VoidType()
_OBJECT = _BYTE.as_pointer()

# The positions in a wrapper's third argument.
_NOT_IMPLEMENTED = 0
_RUNTIME_ERROR = 1

_FROM_PYTHON = {
    "boolean": ("PyObject_IsTrue", _INT),
    "int64": ("PyLong_AsLongLong", SLOT),
    "float64": ("PyFloat_AsDouble", _DOUBLE),
}


def wrapper_module(context: Any, signature: Signature, compiled: Any) -> Any:
    """Make an LLVM module that defines `signature.symbol`. `compiled` is numba's result."""
    module = context.create_module("wrapper")
    function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT] * 3), signature.symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    arguments, classes, constants = function.args
    slots = builder.alloca(SLOT, sum(map(slot_count, compiled.signature.args)))
    returned = compiled.signature.return_type
    result = builder.alloca(context.get_value_type(returned))
    refusal = function.append_basic_block()
    _Unpacker(builder, classes, slots, refusal).unpack(signature.arguments, arguments)

    with builder.if_then(cgutils.is_not_null(builder, _call(builder, "PyErr_Occurred", _OBJECT))):
        builder.ret(_OBJECT(None))
    thread = _call(builder, "PyEval_SaveThread", _OBJECT)
    failed = builder.call(_runner(context, module, compiled), [slots, result])
    _call(builder, "PyEval_RestoreThread", _VOID, thread)
    with builder.if_then(failed):
        message = context.insert_const_string(module, f"The kernel {signature.name} failed.")
        _call(builder, "PyErr_SetString", _VOID, _item(builder, constants, _RUNTIME_ERROR), message)
        builder.ret(_OBJECT(None))
    builder.ret(_to_python(context, builder, returned, builder.load(result)))

    builder.position_at_end(refusal)
    _call(builder, "Py_IncRef", _VOID, _item(builder, constants, _NOT_IMPLEMENTED))
    builder.ret(_item(builder, constants, _NOT_IMPLEMENTED))
    return module


def _runner(context: Any, module: Any, compiled: Any) -> Any:
    """Emit a function that calls the kernel on the slots, and returns whether it raised."""
    returned = compiled.signature.return_type
    kinds = compiled.signature.args
    pointers = [SLOT.as_pointer(), context.get_value_type(returned).as_pointer()]
    function = ir.Function(module, ir.FunctionType(ir.IntType(1), pointers), "run_kernel")
    function.attributes.add("noinline")  # the slots are constant only once they are filled
    builder = ir.IRBuilder(function.append_basic_block())
    slots, result = function.args
    callee = context.declare_function(module, compiled.fndesc)
    callee.attributes.discard("alwaysinline")
    values = read_each(context, builder, kinds, slots, 0)
    status, value = context.call_conv.call_function(builder, callee, returned, kinds, values)
    builder.store(value, result)
    builder.ret(status.is_error)
    return function


class _Unpacker:
    """Emits the code that checks Python's objects and copies them into slots."""

    def __init__(self, builder: Any, classes: Any, slots: Any, refusal: Any) -> None:
        self._builder = builder
        self._classes = classes
        self._slots = slots
        self._refusal = refusal
        self._class_numbers = count()
        self._slots_taken = 0

    def unpack(self, kind: ArgumentType, value: Any) -> None:
        """Emit the check and the copy of one value, and of all that it holds."""
        builder = self._builder
        if isinstance(kind, ArrayType):
            self._unpack_array(kind, value)
            return
        self._require(self._is_next_class(_field(builder, value, layout.CLASS)))
        if isinstance(kind, TupleType):
            length = _field(builder, value, layout.LENGTH, SLOT)
            self._require(builder.icmp_signed("==", length, SLOT(len(kind.members))))
            for position, member in enumerate(kind.members):
                self.unpack(member, _item(builder, value, position))
        else:
            number = _call(builder, *_FROM_PYTHON[kind], value)
            convert = builder.zext if kind == "boolean" else builder.bitcast
            builder.store(convert(number, SLOT), self._take_slots(1))

    def _unpack_array(self, kind: ArrayType, array: Any) -> None:
        classes = [self._next_class(), self._next_class()]
        slots = self._take_slots(1 + 2 * kind.ndim)
        unpack = _array_unpacker(self._builder.module, kind)
        self._require(self._builder.call(unpack, [array, *classes, slots]))

    def _next_class(self) -> Any:
        return _item(self._builder, self._classes, next(self._class_numbers))

    def _is_next_class(self, found: Any) -> Any:
        return self._builder.icmp_unsigned("==", found, self._next_class())

    def _take_slots(self, number: int) -> Any:
        first = self._slots_taken
        self._slots_taken += number
        return self._builder.gep(self._slots, [SLOT(first)])

    def _require(self, condition: Any) -> None:
        passed = self._builder.append_basic_block()
        self._builder.cbranch(condition, passed, self._refusal)
        self._builder.position_at_end(passed)


def _array_unpacker(module: Any, kind: ArrayType) -> Any:
    """Emit a function of (array, its class, its elements' class, slots).

    It returns whether the array is of this type, and if so fills the slots.
    """
    name = f"unpack_array_{kind.ndim}_{kind.flags}"
    if name in module.globals:
        return module.globals[name]
    prototype = ir.FunctionType(ir.IntType(1), [_OBJECT, _OBJECT, _OBJECT, SLOT.as_pointer()])
    function = ir.Function(module, prototype, name)
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    array, array_class, element_class, slots = function.args

    def refuse_if(found: Any, comparison: str, other: Any) -> None:
        with builder.if_then(builder.icmp_unsigned(comparison, found, other)):
            builder.ret(cgutils.false_bit)

    refuse_if(_field(builder, array, layout.CLASS), "!=", array_class)
    dtype = _field(builder, array, layout.DTYPE)
    flags = _field(builder, array, layout.FLAGS, _INT)
    refuse_if(_field(builder, dtype, layout.SCALAR_CLASS), "!=", element_class)
    refuse_if(_field(builder, dtype, layout.BYTE_ORDER, _BYTE), "==", _BYTE(layout.SWAPPED))
    refuse_if(_field(builder, array, layout.NDIM, _INT), "!=", _INT(kind.ndim))
    refuse_if(builder.and_(flags, _INT(ARRAY_FLAGS)), "!=", _INT(kind.flags))
    numbers = [_field(builder, array, layout.DATA, SLOT)]
    for by_axis in (_field(builder, array, layout.SHAPE), _field(builder, array, layout.STRIDES)):
        numbers += [_field(builder, by_axis, 8 * axis, SLOT) for axis in range(kind.ndim)]
    for position, number in enumerate(numbers):
        builder.store(number, builder.gep(slots, [SLOT(position)]))
    builder.ret(cgutils.true_bit)
    return function


def _to_python(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit the code that makes a new Python object: a number, None, or a tuple of those."""
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        form = f"({'N' * len(kind)})"
        parts = [_to_python(context, builder, *m) for m in members]
    elif kind == types.none:
        form = ""
        parts = []
    elif isinstance(kind, types.Boolean):
        form = "N"
        parts = [_call(builder, "PyBool_FromLong", _OBJECT, builder.zext(value, SLOT))]
    elif isinstance(kind, types.Integer):
        form = "L"
        parts = [context.cast(builder, value, kind, types.int64)]
    else:
        form = "d"
        parts = [context.cast(builder, value, kind, types.float64)]
    prototype = ir.FunctionType(_OBJECT, [_OBJECT], var_arg=True)
    build = cgutils.get_or_insert_function(builder.module, prototype, "Py_BuildValue")
    return builder.call(build, [context.insert_const_string(builder.module, form), *parts])


def _field(builder: Any, address: Any, offset: int, kind: Any = _OBJECT) -> Any:
    return builder.load(builder.bitcast(builder.gep(address, [SLOT(offset)]), kind.as_pointer()))


def _item(builder: Any, python_tuple: Any, position: int) -> Any:
    return _field(builder, python_tuple, layout.ITEMS + 8 * position)


def _call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)
