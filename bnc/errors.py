"""The error for bad input, and helpers that word it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Raised for a file, argument or problem that cannot be used.

    The message gives the place and the remedy.
    """


class CompilationError(RuntimeError):
    """The kernels could not be compiled. The message says why."""


class InvalidCutError(AssertionError):
    """Raised when a separator's cut removes a feasible point.

    Attributes:
        shares: (contracts,) of that point.
        z: Its VaR, in units of loss.
        y: (scenarios,) 1 for those that may exceed z there.
    """

    shares: Any
    z: float
    y: Any


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def listing(names: Iterable[object], most: int = 12) -> str:
    """'a', 'b', 'c' and 5 more"""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def nearest(word: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, and the choices."""
    choices = list(known)
    match = nearest(word, choices)
    hint = f"Did you mean {match!r}? " if match else ""
    return f"{hint}The choices are {listing(choices, most=20)}."


def require_number(value: object, name: str, example: object) -> float:
    """`value` as a float. Infinity passes; NaN, text and true/false do not."""
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"{name} is {value!r}, but must be a number, such as {example}.")


def require_whole_number(value: object, name: str, least: int) -> int:
    number = require_number(value, name, max(least, 2))
    if not number.is_integer() or number < least:
        raise InputError(f"{name} is {value}, but must be a whole number, {least} or more.")
    return int(number)
