"""File names for SCIP, which gets them in UTF-8 whatever the system's own encoding is."""

import ctypes
import locale
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LONGEST_PATH = 32_768


@contextmanager
def name_for_scip(path: Path) -> Iterator[str]:
    """The name by which SCIP finds `path` during the block. Only its folder may be beyond ASCII.

    Raises:
        OSError: If there is no such name.
    """
    path = path.absolute()  # as PySCIPOpt will make it
    if sys.platform == "win32" and not str(path).isascii():
        path = _short_name(path.parent) / path.name
    if str(path).isascii():
        yield str(path)
    elif sys.platform == "win32":  # short names may be switched off
        with _utf8_in_the_c_library():
            yield str(path)
    else:
        yield _from_utf8(os.fsencode(path))


def _short_name(folder: Path) -> Path:
    """Windows's second name for a folder, such as JRG~1 for Jürg. Else the folder as it is."""
    name = ctypes.create_unicode_buffer(_LONGEST_PATH)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(folder), name, _LONGEST_PATH)
    return Path(name.value or folder)


@contextmanager
def _utf8_in_the_c_library() -> Iterator[None]:
    """Under this locale, which came with Windows 10, `fopen` reads names as UTF-8."""
    former = locale.setlocale(locale.LC_CTYPE)
    try:
        locale.setlocale(locale.LC_CTYPE, ".UTF8")
    except locale.Error:
        raise _unspellable() from None
    try:
        yield
    finally:
        locale.setlocale(locale.LC_CTYPE, former)


def _from_utf8(name: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return name.decode()
    raise _unspellable()


def _unspellable() -> OSError:
    return OSError("SCIP cannot open a folder with such letters in its path")
