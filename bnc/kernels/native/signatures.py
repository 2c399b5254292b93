"""The types that a kernel is compiled for, in terms that need no numba."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

# Bits of `ndarray.flags.num`.
CONTIGUOUS = 0x1
ALIGNED = 0x100
WRITABLE = 0x400
ARRAY_FLAGS = CONTIGUOUS | ALIGNED | WRITABLE


class ArrayType(NamedTuple):
    """The type of a numpy array."""

    dtype: str
    ndim: int
    flags: int


class TupleType(NamedTuple):
    """The type of a tuple. A named tuple has `fields`."""

    members: tuple["ArgumentType", ...]
    fields: tuple[str, ...] = ()


ArgumentType = ArrayType | TupleType | str  # or "boolean", "int64" or "float64"


class Signature(NamedTuple):
    """A kernel with the types of its arguments. Each has an object file of its own."""

    module: str
    name: str
    arguments: TupleType

    @property
    def symbol(self) -> str:
        """The name of the kernel's entry in its object file, and of that file."""
        return f"{self.name}_{hashlib.sha256(repr(self).encode()).hexdigest()[:12]}"


class Call(NamedTuple):
    """A kernel's Python function, with arguments of the types that it is wanted for."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def signature(self) -> Signature:
        """The kernel with the types of these arguments."""
        function = self.function
        return Signature(function.__module__, function.__name__, tuple_type(self.arguments))


def tuple_type(values: tuple[Any, ...]) -> TupleType:
    """Describe the type of a tuple, and those of all that it holds."""
    return TupleType(tuple(map(_type_of, values)), getattr(values, "_fields", ()))


def _type_of(value: object) -> ArgumentType:
    if isinstance(value, tuple):
        return tuple_type(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.dtype.isnative:
        return ArrayType(value.dtype.name, value.ndim, value.flags.num & ARRAY_FLAGS)
    if isinstance(value, bool | np.bool_):
        return "boolean"
    if isinstance(value, int | np.integer):
        return "int64"
    if isinstance(value, float | np.floating):
        return "float64"
    raise TypeError(f"A kernel takes numbers, arrays of numbers and tuples, not {value!r}.")


def classes_in(value: object) -> Iterator[type]:
    """Yield the class of `value` and of all that it holds, in the order of a wrapper's checks."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype.type
    elif isinstance(value, tuple):
        for member in value:
            yield from classes_in(member)
