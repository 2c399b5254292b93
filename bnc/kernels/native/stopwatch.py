"""The time that solves go by, which stands still while this process waits for a compilation."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_pauses = (0.0, math.inf)  # the seconds in those that are over, and the start of the present one


def seconds_without_compilation() -> float:
    """Like `perf_counter`: only differences have a meaning."""
    past, began = _pauses
    return min(perf_counter(), began) - past


@contextmanager
def paused() -> Iterator[None]:
    """For one thread at a time."""
    global _pauses
    past, began = _pauses = _pauses[0], perf_counter()
    try:
        yield
    finally:
        _pauses = past + perf_counter() - began, math.inf
