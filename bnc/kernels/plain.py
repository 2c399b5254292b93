"""Compiles kernels with `njit(cache=True)`, in this process, where `native` cannot be used."""

import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache as once
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.extending import overload

from bnc.errors import CompilationError
from bnc.kernels.jit import OPTIONS, SUBROUTINES, Subroutine
from bnc.kernels.native import cache, permissions, stopwatch
from bnc.kernels.native.loader import Wrapper
from bnc.kernels.native.signatures import Call, Signature

logger = logging.getLogger(__name__)

_declared: set[Subroutine] = set()
_dispatchers: dict[Callable[..., Any], Any] = {}
_loaded: set[Signature] = set()
_loading = threading.RLock()


def load(calls: Sequence[Call], reason: str) -> list[Wrapper]:
    """Return the entry of each kernel. If any must be compiled, a note gives the `reason`."""
    if numba.config.DISABLE_JIT:
        raise CompilationError("numba's compiler is switched off. Unset NUMBA_DISABLE_JIT.")
    with _loading:
        if wanted := [call for call in calls if call.signature not in _loaded]:
            with stopwatch.paused():
                _load_or_compile(wanted, reason)
    return [partial(_run, _dispatchers[call.function]) for call in calls]


def save(calls: Sequence[Call], reason: str) -> Path | None:
    """Load the kernels, and return the folder that holds them all, or None if there is none."""
    load(calls, reason)
    folder = _folder()
    return None if _unsaved(calls, folder) else folder


def _run(dispatcher: Any, arguments: tuple[Any, ...], *_: Any) -> Any:
    return dispatcher(*arguments)


def _load_or_compile(calls: Sequence[Call], reason: str) -> None:
    _declare_subroutines()
    folder = _folder()
    for call in calls:
        if call.function not in _dispatchers:
            _dispatchers[call.function] = _new_dispatcher(call.function, folder)
    new = _unsaved(calls, folder)
    with cache.turn_to_compile(folder if new else None):
        if new:
            logger.warning(
                f"Compiling the numerical kernels with plain numba, because {reason}. "
                "That can take some minutes. Later runs reuse the result.",
                extra={"label": "note"},
            )
        for call in calls:
            with suppress(OSError):  # numba writes to its cache last, when the kernel is ready
                _compile(call)
                if folder and call.signature in new:
                    (folder / call.signature.symbol).touch()
            _loaded.add(call.signature)
    if _unsaved(calls, folder):
        cache.warn_of_unsaved_kernels()


def _unsaved(calls: Sequence[Call], folder: Path | None) -> set[Signature]:
    """Find the kernels that are not in the cache.

    Numba does not say beforehand what its cache holds, so each kernel leaves an empty file.
    """
    signatures = {call.signature for call in calls}
    return {each for each in signatures if not (folder and (folder / each.symbol).exists())}


def _compile(call: Call) -> None:
    dispatcher = _dispatchers[call.function]
    types = tuple(map(numba.typeof, call.arguments))
    try:
        dispatcher.compile(types)
    except (pickle.UnpicklingError, EOFError):
        dispatcher.recompile()  # empties its damaged cache
        dispatcher.compile(types)


def _declare_subroutines() -> None:
    """Tell numba what a call of each of our markers stands for."""
    for marked in set(SUBROUTINES) - _declared:
        declare = overload(marked, jit_options=marked.options | _without_counting(), strict=False)
        declare(_implementation_of(marked))
        _declared.add(marked)


def _implementation_of(marked: Subroutine) -> Callable[..., Any]:
    return lambda *_: marked.function


def _new_dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    options = OPTIONS | _without_counting() | {"nogil": True}
    if folder is None:
        return numba.njit(**options)(function)
    with _caching_in(folder):
        return numba.njit(cache=True, **options)(function)


@once
def _without_counting() -> dict[str, Any]:
    """Return the option that stops the slow counting of references, while numba has it."""
    option = {"_nrt": False}
    try:
        numba.njit("void()", **option)(lambda: None)
    except Exception:  # it is not documented, and nor is the way in which it would fail
        return {}
    return option


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    former = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = os.fspath(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = former


def _folder() -> Path | None:
    """Choose the folder for numba's cache, or return None if there is no safe one.

    Numba would miss a change to a callee in another file, so the name depends on all the sources.
    """
    # Without the source, numba caches only for a frozen program, and then in a folder of its own.
    if not (Path(__file__).with_suffix(".py").exists() or hasattr(sys, "frozen")):
        return None
    for parent in cache.writable_folders():
        folder = parent / f"numba-{numba.__version__}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)  # the umask decides for the files within
            if cache.is_trusted_folder(folder) and permissions.is_writable(folder):
                return folder
    return None
