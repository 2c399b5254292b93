"""The decorator that compiles a kernel, and the place where compiled kernels are kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bnc import tolerances

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).parent

whole = cast(Callable[[int], int], np.int64)
"""Hides a literal from numba, which would compile a callee once more for that very value."""


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk.

    A kernel releases the GIL and may not allocate: its caller passes every buffer. That
    lets us switch off reference counting, which otherwise dominates short calls.
    """
    return _compiled(function, cache_folder())


def subroutine(function: Function) -> Function:
    """A kernel that only kernels may call. With no entry from Python, it compiles far sooner."""
    return _compiled(function, None, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A subroutine so short, or so hot, that passing its arguments would show."""
    return _compiled(function, None, no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """A subroutine that is compiled only as a part of its caller.

    Numba optimises all that a function calls once more with it, so this suits a short function
    that calls a long one.
    """
    return _compiled(function, None, no_cpython_wrapper=True, inline="always")


def _compiled(function: Function, folder: Path | None, **options: bool | str) -> Function:
    users_folder = numba.config.CACHE_DIR
    # Numba reads this setting once, while it decorates.
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            fastmath={"reassoc", "contract", "nsz"},  # sums vectorise; infinities stay exact
            no_cfunc_wrapper=True,
            _nrt=False,
            **options,
        )(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None if there is none.

    Numba does not notice when a callee in another file changes, so the folder is named
    after all the kernel sources together, and the tolerances that they use.
    """
    sources = b"".join(path.read_bytes() for path in sorted(_SOURCES.glob("*.py")))
    used = {k: v for k, v in vars(tolerances).items() if k.isupper() and k.encode() in sources}
    sources += repr(used).encode()
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _SOURCES / "__pycache__"
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home_cache = Path(users_cache or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    if home_cache.is_absolute():
        yield home_cache / "bnc"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Cached kernels are code, so a folder that others can write to will not do."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"bnc-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
