"""How long kernels take to compile, and how to share them among processes.

Work is counted in bytes of Python's bytecode. Numba translates each function once in a process.
LLVM then optimises it within every kernel that reaches it.
"""

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from inspect import unwrap
from typing import Any

from bnc.kernels.native.signatures import Signature

_OPTIMISATION = 0.75  # LLVM's time for a function, over numba's
_START_UP = 3000  # of a process


def translation_work(function: Any) -> int:
    """Estimate numba's work on one function."""
    return len(function.__code__.co_code)


def optimisation_work(signature: Signature) -> float:
    """Estimate LLVM's work on one kernel, with all that it calls."""
    return _OPTIMISATION * sum(map(translation_work, _functions_in(signature)))


def total_work(signatures: Sequence[Signature]) -> float:
    """Estimate the work of one process that compiles all these kernels."""
    functions = set().union(*map(_functions_in, signatures))
    return sum(map(translation_work, functions)) + sum(map(optimisation_work, signatures))


def share_out(signatures: Sequence[Signature], cores: int) -> list[list[Signature]]:
    """Share the kernels among at most `cores` processes, so that the last ends soonest.

    The largest goes first, each to the process where it delays the end least, and then costs least.
    """
    shares: list[list[Signature]] = [[] for _ in range(cores)]
    for signature in sorted(signatures, key=optimisation_work, reverse=True):
        before = [total_work(share) for share in shares]
        after = [total_work([*share, signature]) for share in shares]
        start_ups = [0 if share else _START_UP for share in shares]
        added = [after[core] - before[core] + start_ups[core] for core in range(cores)]
        best = min(range(cores), key=lambda core: (max(*before, after[core]), added[core]))
        shares[best].append(signature)
    return [share for share in shares if share]


@cache
def _functions_in(signature: Signature) -> frozenset[Any]:
    """Find the kernel's Python function, and those of all that it calls."""
    found = set()
    waiting = [unwrap(getattr(import_module(signature.module), signature.name))]
    while waiting:
        function = waiting.pop()
        found.add(function)
        named = map(function.__globals__.get, function.__code__.co_names)
        waiting += {unwrap(value) for value in named if hasattr(value, "__wrapped__")} - found
    return frozenset(found)
