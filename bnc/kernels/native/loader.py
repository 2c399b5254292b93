"""Loads the machine code of kernels into this process, and has what is missing compiled."""

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache as once
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm

from bnc.kernels.native import cache, stopwatch
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.target import new_target_machine

logger = logging.getLogger(__name__)

Wrapper = Callable[[tuple[Any, ...], tuple[type, ...], tuple[Any, ...]], Any]
"""A kernel's entry from Python. `wrapper.py` describes it."""

_PROTOTYPE = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 4)
_loaded: dict[Signature, Wrapper] = {}
_loading = threading.RLock()


def load(signatures: Sequence[Signature]) -> list[Wrapper]:
    """The entry of each kernel. Those that are in no cache are compiled first."""
    with _loading:
        wanted = [signature for signature in dict.fromkeys(signatures) if signature not in _loaded]
        for signature, code in object_files(wanted).items():
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded[signature] = _PROTOTYPE(_engine().get_function_address(signature.symbol))
    return [_loaded[signature] for signature in signatures]


def object_files(signatures: Sequence[Signature]) -> dict[Signature, bytes]:
    """The machine code of each kernel, from the cache or newly compiled into it."""
    found = _cached(signatures)
    if len(found) == len(signatures):
        return found
    from bnc.kernels.native.processes import compile_in_processes

    def keep(signature: Signature, code: bytes) -> None:
        found[signature] = code
        if not cache.write(signature, code):
            unsaved.append(signature)

    unsaved: list[Signature] = []
    with _loading, stopwatch.paused(), _turn_to_compile(next(cache.writable_folders(), None)):
        found = _cached(signatures)
        if missing := [signature for signature in signatures if signature not in found]:
            compile_in_processes(missing, keep)
    if unsaved:
        logger.warning(
            "The compiled kernels could not be saved. To keep them for later runs, set "
            "NUMBA_CACHE_DIR to a writable folder."
        )
    return found


def _cached(signatures: Sequence[Signature]) -> dict[Signature, bytes]:
    return {signature: code for signature in signatures if (code := cache.read(signature))}


@contextmanager
def _turn_to_compile(folder: Path | None) -> Iterator[None]:
    """First runs side by side take turns, so that only one of them does the work."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        # Where files cannot be locked, the only harm is work done twice.
        with suppress(OSError, NotImplementedError):
            if folder:
                lock = FileLock(folder / "lock")
                try:
                    held.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    message = "Waiting for another process, which is compiling the kernels."
                    logger.warning(message, extra={"label": "note"})
                    held.enter_context(lock.acquire())
        yield


@once
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_target_machine())
