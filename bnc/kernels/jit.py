"""The decorators that mark functions for compilation by numba.

A kernel releases the GIL and may not allocate: its caller passes every buffer. That lets us
switch off reference counting, which otherwise dominates short calls. Its arguments are numbers,
arrays and tuples, given by position, and it reads a named tuple's fields only by name. To Python
it returns a number, a tuple of numbers or None.

Arithmetic is IEEE's, in the order in which it is written, since proofs rest on its roundings and
margins. `sums` has the only exceptions.

Two idioms recur in hot loops. An index is wrapped in `np.uint64`, which spares numba's test for a
negative one. And a list is filtered without a branch: every item is written at `count`, and
`count += is_wanted` moves past only those that are to stay.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from bnc.kernels.loading import load, runs_as_python
from bnc.kernels.native.loader import Wrapper
from bnc.kernels.native.signatures import Call, Signature, classes_in

Function = TypeVar("Function", bound=Callable[..., Any])

as_int64 = cast(Callable[[int], int], np.int64)
"""Makes a constant a plain integer. Numba would compile a callee once more for that very value."""

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "forceinline": False}
"""Numba's options, unless a decorator gives others. One left out would come from the caller."""

SUBROUTINES: list["Subroutine"] = []
"""Every function that these decorators have marked so far."""

_WRAPPER_CONSTANTS = (NotImplemented, RuntimeError)


class Subroutine:
    """A function that numba compiles as a part of each kernel that calls it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.function = function
        self.options = OPTIONS | options
        update_wrapper(self, function)
        SUBROUTINES.append(self)

    def __call__(self, *arguments: Any) -> Any:
        if runs_as_python():
            return self.function(*arguments)
        raise TypeError(f"Only kernels can call {self.function.__name__}.")


class Intrinsic(Subroutine):
    """A subroutine that `native` replaces with LLVM's code."""


class Kernel(Subroutine):
    """A subroutine that Python may call too. New types of arguments compile it again."""

    _wrappers: tuple[tuple[Wrapper, tuple[type, ...]], ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        for wrapper, classes in self._wrappers:
            result = wrapper(arguments, classes, _WRAPPER_CONSTANTS)
            if result is not NotImplemented:
                return result
        (wrapper,) = load([Call(self.function, arguments)])
        classes = tuple(classes_in(arguments))
        self._wrappers += ((wrapper, classes),)
        return wrapper(arguments, classes, _WRAPPER_CONSTANTS)

    def __reduce__(self) -> str:
        return self.function.__name__

    def signature(self, arguments: tuple[Any, ...]) -> Signature:
        """The types that the kernel is compiled for, when it is called with these arguments."""
        return Call(self.function, arguments).signature


def kernel(function: Function) -> Function:
    """Mark a function that both Python and kernels may call.

    If a solve calls it from Python, list it in `warm_up`.
    """
    return cast(Function, Kernel(function))


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels may call."""
    return cast(Function, Subroutine(function))


def inlined(function: Function) -> Function:
    """Mark a subroutine that is so short, or so hot, that the cost of a call would show."""
    return cast(Function, Subroutine(function, forceinline=True))


def in_any_order(function: Function) -> Function:
    """Mark an inlined subroutine whose additions may be reordered, and fused with its products."""
    # With "nsz" too, LLVM would rewrite the caller's expressions that lead up to the sum.
    flags = {"reassoc", "contract"}
    return cast(Function, Subroutine(function, forceinline=True, fastmath=flags))


def intrinsic(function: Function) -> Function:
    """Mark a subroutine that has a faster form of the same name in `native/vector_code.py`."""
    return cast(Function, Intrinsic(function))
