"""The time that solves go by, which stands still while this process waits for a compilation."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

# The seconds in the pauses that are over, and the start of the present one. They are one tuple so
# that another thread never sees only one of them changed.
_pauses = (0.0, math.inf)


def seconds_without_compilation() -> float:
    """Read the stopwatch. As with `perf_counter`, only differences have a meaning."""
    past, began = _pauses
    return min(perf_counter(), began) - past


@contextmanager
def paused() -> Iterator[None]:
    """Stop the stopwatch within this context. Only one thread at a time may do so."""
    global _pauses
    past, _ = _pauses
    began = perf_counter()
    _pauses = past, began
    try:
        yield
    finally:
        _pauses = past + perf_counter() - began, math.inf
