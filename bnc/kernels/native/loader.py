"""Loads the machine code of kernels into this process, and has what is missing compiled."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from functools import cache as once
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm

from bnc.kernels.native import cache, layout, stopwatch
from bnc.kernels.native.obstacles import NativeUnavailable
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.target import new_target_machine

Wrapper = Callable[[tuple[Any, ...], tuple[type, ...], tuple[Any, ...]], Any]
"""A kernel's entry from Python. `wrapper.py` describes it."""

_PROTOTYPE = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 4)
_loaded: dict[Signature, Wrapper] = {}
_loading = threading.RLock()


def load(signatures: Sequence[Signature]) -> list[Wrapper]:
    """Return the entry of each kernel. Those that are in no cache are compiled first."""
    _check_layout()
    with _loading:
        wanted = [signature for signature in dict.fromkeys(signatures) if signature not in _loaded]
        for signature, code in object_files(wanted).items():
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            if not (address := _engine().get_function_address(signature.symbol)):
                raise NativeUnavailable(f"bnc's own loader cannot find the kernel {signature.name}")
            _loaded[signature] = _PROTOTYPE(address)
    return [_loaded[signature] for signature in signatures]


def save(signatures: Sequence[Signature]) -> Path | None:
    """Put all the kernels in the first writable folder, and return it, or None if that fails."""
    _check_layout()
    found = object_files(signatures)
    folder = next(cache.writable_folders(), None)
    if folder is None:
        return None
    for signature, code in found.items():
        if not cache.read(signature, [folder]):  # it came from another folder
            cache.write(signature, code)
    return folder if all(cache.read(signature, [folder]) for signature in signatures) else None


def _check_layout() -> None:
    if not layout.is_as_assumed():
        raise NativeUnavailable("bnc's own loader cannot read this Python's tuples and arrays")


def object_files(signatures: Sequence[Signature]) -> dict[Signature, bytes]:
    """Return the machine code of each kernel, from the cache or newly compiled into it."""
    found = _cached(signatures)
    if len(found) == len(signatures):
        return found
    from bnc.kernels.native.processes import compile_in_processes

    def keep(signature: Signature, code: bytes) -> None:
        found[signature] = code
        if not cache.write(signature, code):
            unsaved.append(signature)

    unsaved: list[Signature] = []
    folder = next(cache.writable_folders(), None)
    with _loading, stopwatch.paused(), cache.turn_to_compile(folder):
        found = _cached(signatures)
        if missing := [signature for signature in signatures if signature not in found]:
            compile_in_processes(missing, keep)
    if unsaved:
        cache.warn_of_unsaved_kernels()
    return found


def _cached(signatures: Sequence[Signature]) -> dict[Signature, bytes]:
    return {signature: code for signature in signatures if (code := cache.read(signature))}


@once
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_target_machine())
