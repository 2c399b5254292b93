"""The folders in which compiled kernels are kept."""

import hashlib
import logging
import os
import stat
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache as once
from pathlib import Path

import llvmlite

from bnc import tolerances
from bnc.kernels.native import permissions
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.target import processor
from bnc.proof_steps import Kind

logger = logging.getLogger(__name__)

_SOURCES = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32


def _fingerprint() -> str:
    """Hash all that the machine code depends on, so that a change to any of it compiles anew.

    That is the sources, the constants that they import from outside `kernels`, and the platform.
    """
    sources = b"".join(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py")))
    used_tolerances = {
        name: value
        for name, value in vars(tolerances).items()
        if name.isupper() and name.encode() in sources
    }
    step_numbers = {kind.name: kind.value for kind in Kind}
    python = sys.implementation.cache_tag, object.__basicsize__
    platform = python, llvmlite.__version__, processor(), os.environ.get("NUMBA_BOUNDSCHECK")
    context = repr((used_tolerances, step_numbers, platform))
    return hashlib.sha256(sources + context.encode()).hexdigest()[:12]


FINGERPRINT = _fingerprint()


def read(signature: Signature, folders: Sequence[Path] = ()) -> bytes | None:
    """Return a kernel's object file from the first folder that has it undamaged, or else None."""
    for folder in folders or _folders():
        with suppress(OSError):
            with (folder / signature.symbol).open("rb") as file:
                if permissions.exposure(os.fstat(file.fileno()), _forbidden_bits(folder)):
                    continue
                stored = file.read()
            code = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(signature, code):
                return code
    return None


def write(signature: Signature, code: bytes) -> bool:
    """Store a kernel's object file, and return False if no folder takes it.

    It need not be atomic: a file that is half written fails its checksum in `read`.
    """
    for folder in writable_folders():
        path = folder / signature.symbol
        with suppress(OSError):
            path.unlink(missing_ok=True)  # it would keep its owner and permissions
            path.touch(mode=0o644)
            path.write_bytes(_checksum(signature, code) + code)
            return True
    return False


def writable_folders() -> Iterator[Path]:
    """Yield the trusted folders that can be written to, best first, and make them if need be."""
    for folder in _folders():
        try:
            folder.parent.mkdir(mode=0o755, parents=True, exist_ok=True)
            folder.mkdir(mode=0o755, exist_ok=True)
        except OSError:
            continue
        if is_trusted_folder(folder) and permissions.is_writable(folder):
            yield folder


def is_trusted_folder(folder: Path) -> bool:
    """Tell whether no other user can put code in a folder, or swap it. Warn if one can."""
    with suppress(OSError):  # what does not exist yet holds no code
        parent = folder.parent.stat()
        # In a sticky folder, such as /tmp, only its owner can replace what is someone else's.
        forbidden = 0 if parent.st_mode & stat.S_ISVTX else permissions.BY_ANYONE
        if exposure := permissions.exposure(parent, forbidden & _forbidden_bits(folder)):
            _warn_of_exposure(folder.parent, exposure)
            return False
        if exposure := permissions.exposure(folder.stat(), _forbidden_bits(folder)):
            _warn_of_exposure(folder, exposure)
            return False
    return True


def _forbidden_bits(folder: Path) -> int:
    """Return the permissions that make a cache unsafe.

    Within the package, it need be no safer than the source beside it.
    """
    with suppress(OSError):
        if folder.is_relative_to(_SOURCES):
            return permissions.BY_GROUP_OR_ANYONE & ~_SOURCES.stat().st_mode
    return permissions.BY_GROUP_OR_ANYONE


@once
def _warn_of_exposure(folder: Path, exposure: str) -> None:
    logger.warning(
        f"The folder {folder} {exposure}, so it is not used for compiled kernels, which are code. "
        "Set NUMBA_CACHE_DIR to a folder that only you can write to."
    )


def warn_of_unsaved_kernels() -> None:
    """Tell the user that the next run will have to compile again, and how to avoid that."""
    logger.warning(
        "The compiled kernels could not be saved. To keep them for later runs, set "
        "NUMBA_CACHE_DIR to a writable folder."
    )


@contextmanager
def turn_to_compile(folder: Path | None) -> Iterator[None]:
    """Wait for the folder's lock, so that only one of several first runs does the work."""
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


def _checksum(signature: Signature, code: bytes) -> bytes:
    return hashlib.sha256(f"{FINGERPRINT} {signature.symbol}".encode() + code).digest()


def _folders() -> Iterator[Path]:
    return filter(is_trusted_folder, (parent / f"kernels-{FINGERPRINT}" for parent in _parents()))


def _parents() -> Iterator[Path]:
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
    """Return a temporary folder that only this user can write to, or None. Kernels are code."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"bnc-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
