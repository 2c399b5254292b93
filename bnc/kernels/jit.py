"""The decorators that mark functions for compilation by numba.

A kernel releases the GIL and may not allocate: its caller passes every buffer. That lets us
switch off reference counting, which otherwise dominates short calls. Its arguments are numbers,
arrays and tuples, given by position, and it reads a named tuple's fields only by name. To Python
it returns a number, a tuple of numbers or None.

Arithmetic is IEEE's, in the order in which it is written, since proofs rest on its roundings and
margins. `sums` has the only exceptions.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from bnc.kernels.native.loader import Wrapper, load
from bnc.kernels.native.signatures import Signature, classes_in, tuple_type

Function = TypeVar("Function", bound=Callable[..., Any])

whole = cast(Callable[[int], int], np.int64)
"""Hides a literal from numba, which would compile a callee once more for that very value."""

_WRAPPER_CONSTANTS = (NotImplemented, RuntimeError)


class Subroutine:
    """A function that numba compiles as a part of each kernel that calls it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.function = function
        self.options = {"error_model": "numpy", "fastmath": False} | options  # numba's
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"Only kernels can call {self.function.__name__}.")


class Intrinsic(Subroutine):
    """A subroutine that is written in LLVM's code. Its Python function only declares it."""


class Kernel(Subroutine):
    """A subroutine that Python may call too. New types of arguments compile it again."""

    _wrappers: tuple[tuple[Wrapper, tuple[type, ...]], ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        for wrapper, classes in self._wrappers:
            result = wrapper(arguments, classes, _WRAPPER_CONSTANTS)
            if result is not NotImplemented:
                return result
        (wrapper,), classes = load([self.signature(arguments)]), tuple(classes_in(arguments))
        self._wrappers += ((wrapper, classes),)
        return wrapper(arguments, classes, _WRAPPER_CONSTANTS)

    def __reduce__(self) -> str:
        return self.function.__name__

    def signature(self, arguments: tuple[Any, ...]) -> Signature:
        return Signature(self.function.__module__, self.function.__name__, tuple_type(arguments))


def kernel(function: Function) -> Function:
    """Python and kernels may call it. If a solve does so from Python, list it in `warm_up`."""
    return cast(Function, Kernel(function))


def subroutine(function: Function) -> Function:
    """Only kernels may call it."""
    return cast(Function, Subroutine(function))


def inlined(function: Function) -> Function:
    """A subroutine so short, or so hot, that a call would show."""
    return cast(Function, Subroutine(function, forceinline=True))


def in_any_order(function: Function) -> Function:
    """An inlined subroutine whose additions may be reordered, and fused with its products."""
    # With "nsz" too, LLVM would rewrite the caller's expressions that lead up to the sum.
    flags = {"reassoc", "contract"}
    return cast(Function, Subroutine(function, forceinline=True, fastmath=flags))


def intrinsic(function: Function) -> Function:
    """Declares a subroutine that `native/vector_code.py` defines under the same name."""
    return cast(Function, Intrinsic(function))
