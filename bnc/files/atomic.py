"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bnc.errors import InputError

_CLOSE_IT = "If it is open in Excel or another program, close it."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path, with the ending of `path`, that replaces it if the block succeeds."""
    scratch = path.parent / f".{uuid.uuid4().hex[:8]}.{path.name}"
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
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
    # Windows cannot replace a file that is read-only, or that another program holds open.
    if path.is_file() and (os.name == "nt" or os.access(path, os.W_OK)):
        try:
            path.open("rb+").close()
        except OSError as error:
            raise _unwritable(path, error) from None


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


def _unwritable(path: Path, error: OSError) -> InputError:
    is_held = isinstance(error, PermissionError) and path.exists()
    remedy = f"{_CLOSE_IT} Otherwise choose" if is_held else "Choose"
    return InputError(
        f"{path} cannot be written: {error.strerror or error}. {remedy} another place."
    )
