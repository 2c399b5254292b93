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
    return len(function.__code__.co_code)


def optimisation_work(signature: Signature) -> float:
    return _OPTIMISATION * sum(map(translation_work, _functions_in(signature)))


def total_work(signatures: Sequence[Signature]) -> float:
    """Of one process that compiles them all."""
    functions = set().union(*map(_functions_in, signatures))
    return sum(map(translation_work, functions)) + sum(map(optimisation_work, signatures))


def share_out(signatures: Sequence[Signature], cores: int) -> list[list[Signature]]:
    """Largest first, each to the process where it delays the end least, and then costs least."""
    shares: list[list[Signature]] = [[] for _ in range(cores)]
    for signature in sorted(signatures, key=optimisation_work, reverse=True):
        before = [total_work(share) for share in shares]
        after = [total_work([*share, signature]) for share in shares]
        added = [new - (old or -_START_UP) for old, new in zip(before, after, strict=True)]
        best = min(range(cores), key=lambda core: (max(*before, after[core]), added[core]))
        shares[best].append(signature)
    return [share for share in shares if share]


@cache
def _functions_in(signature: Signature) -> frozenset[Any]:
    """The kernel's Python function, and those of all that it calls."""
    found = set()
    waiting = [unwrap(getattr(import_module(signature.module), signature.name))]
    while waiting:
        found.add(function := waiting.pop())
        named = map(function.__globals__.get, function.__code__.co_names)
        waiting += {unwrap(value) for value in named if hasattr(value, "__wrapped__")} - found
    return frozenset(found)
