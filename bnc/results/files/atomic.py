"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bnc.errors import InputError

_CLOSE_IT = "If it is open in Excel or another program, close it."


@contextmanager
def replacing(path: Path, name: str | None = None) -> Iterator[Path]:
    """A scratch path beside `path`, which replaces it if the block succeeds.

    It ends with `name`, by default that of `path`.
    """
    scratch = _scratch_path(path.parent, name or path.name)
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def require_writable(path: Path) -> None:
    """Refuse a path that `replacing` would fail on: before a long solve, and not after it."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
        # Only a trial tells. On Windows `os.access` calls every folder writable, and `tempfile`
        # then tries 2³¹ names.
        trial = _scratch_path(path.parent, path.name)
        trial.touch(exist_ok=False)
        with suppress(OSError):  # a virus scanner may hold it
            trial.unlink()
        # Windows cannot replace a file that is read-only, or that another program holds open.
        if path.is_file() and (os.name == "nt" or os.access(path, os.W_OK)):
            path.open("rb+").close()
    except OSError as error:
        raise _unwritable(path, error) from None


def identity_of(path: Path) -> tuple[int, ...] | None:
    """Numbers that change when the file is replaced. None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def write_each(writers: Iterable[Callable[[], object]]) -> None:
    """Call every writer, so that one failure does not cost the other files.

    Raises:
        InputError: At the end, with the messages of all that failed.
    """
    failures: list[Exception] = []
    for write in writers:
        try:
            write()
        except Exception as error:
            failures.append(error)
    for failure in failures:
        if not isinstance(failure, InputError):
            raise failure
    if failures:
        raise InputError(" ".join(map(str, failures)))


def _scratch_path(folder: Path, name: str) -> Path:
    return folder / f".{uuid.uuid4().hex[:8]}.{name}"


def _unwritable(path: Path, error: OSError) -> InputError:
    is_held = isinstance(error, PermissionError) and identity_of(path) is not None
    remedy = f"{_CLOSE_IT} Otherwise choose" if is_held else "Choose"
    return InputError(
        f"{path} cannot be written: {error.strerror or error}. {remedy} another place."
    )
