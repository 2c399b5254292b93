"""Where a wrapper finds the fields of tuples and arrays, and the check that they are there."""

import ctypes
import sys
from functools import cache
from typing import Any

import numpy as np

# Offsets in bytes, which the binary interfaces of CPython and numpy fix.
_HEAD = object.__basicsize__
CLASS = _HEAD - 8
LENGTH = _HEAD
ITEMS = tuple.__basicsize__
DATA, NDIM, SHAPE, STRIDES, _BASE, DTYPE, FLAGS = range(_HEAD, _HEAD + 56, 8)
SCALAR_CLASS = _HEAD
BYTE_ORDER = _HEAD + 10
SWAPPED = ord(">" if sys.byteorder == "little" else "<")


@cache
def is_as_assumed() -> bool:
    """Tell whether a known tuple and array read right at these offsets."""
    if sys.implementation.name != "cpython" or ctypes.sizeof(ctypes.c_void_p) != 8:
        return False
    array = np.zeros((3, 10), np.dtype(float).newbyteorder())[:, ::2]
    pair = (None, array)
    return (
        _read(id(pair) + CLASS) == id(tuple)
        and _read(id(pair) + LENGTH) == len(pair)
        and _read(id(pair) + ITEMS + 8) == id(array)
        and _read(id(array) + DATA) == array.ctypes.data
        and _read(id(array) + NDIM, ctypes.c_int) == array.ndim
        and _read(id(array) + DTYPE) == id(array.dtype)
        and _read(id(array) + FLAGS, ctypes.c_int) == array.flags.num
        and _read(id(array.dtype) + SCALAR_CLASS) == id(np.float64)
        and _read(id(array.dtype) + BYTE_ORDER, ctypes.c_ubyte) == SWAPPED
        # Pointers are followed last, when the fields around them have proved right.
        and _read(_read(id(array) + SHAPE) + 8) == array.shape[1]
        and _read(_read(id(array) + STRIDES) + 8) == array.strides[1]
    )


def _read(address: int, kind: Any = ctypes.c_uint64) -> int:
    return kind.from_address(address).value
