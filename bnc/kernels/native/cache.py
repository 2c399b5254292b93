"""The folders in which compiled kernels are kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import llvmlite

from bnc import tolerances
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.target import processor

_SOURCES = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32


def _fingerprint() -> str:
    """Of all that the machine code depends on: the sources, their tolerances and the platform."""
    sources = b"".join(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py")))
    used = {k: v for k, v in vars(tolerances).items() if k.isupper() and k.encode() in sources}
    python = sys.implementation.cache_tag, object.__basicsize__
    platform = python, llvmlite.__version__, processor(), os.environ.get("NUMBA_BOUNDSCHECK")
    return hashlib.sha256(sources + repr((used, platform)).encode()).hexdigest()[:12]


FINGERPRINT = _fingerprint()


def read(signature: Signature, folders: Sequence[Path] = ()) -> bytes | None:
    """The object file, from the first folder that has it undamaged, writable or not."""
    for folder in folders or _folders():
        with suppress(OSError):
            stored = (folder / signature.symbol).read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(signature, stored[_CHECKSUM_BYTES:]):
                return stored[_CHECKSUM_BYTES:]
    return None


def write(signature: Signature, code: bytes) -> bool:
    """False if no folder takes it. To `read`, a file that is half written is not there."""
    for folder in writable_folders():
        with suppress(OSError):
            (folder / signature.symbol).write_bytes(_checksum(signature, code) + code)
            return True
    return False


def writable_folders() -> Iterator[Path]:
    for folder in _folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        yield folder


def _checksum(signature: Signature, code: bytes) -> bytes:
    return hashlib.sha256(f"{FINGERPRINT} {signature.symbol}".encode() + code).digest()


def _folders() -> Iterator[Path]:
    return (parent / f"kernels-{FINGERPRINT}" for parent in _parents())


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
