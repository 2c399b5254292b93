"""Bytes on disk to text, for every reader."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bnc.errors import InputError, nearest

_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_GZIP = b"\x1f\x8b"
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
}
_SAVE_AS_UTF8 = 'Save it as UTF-8 text (in Excel: "CSV UTF-8").'


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a file, gzipped or not, in the encoding that it marks or else in UTF-8.

    The stream can seek. Whatever goes wrong while reading it becomes an InputError.
    """
    try:
        with path.open("rb") as file:
            raw = file if file.seekable() else io.BytesIO(file.read())
            compressed = raw.read(2) == _GZIP
            raw.seek(0)
            data = gzip.GzipFile(fileobj=raw) if compressed else raw
            encoding = _encoding(path, data.read(4096))
            data.seek(0)
            with io.TextIOWrapper(data, encoding=encoding) as text:
                yield text
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_where_to_look(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Copy or compress it again.") from None
    except UnicodeDecodeError as error:
        sample = error.object[max(0, error.start - 12) : error.end + 12].decode("ascii", "replace")
        raise InputError(
            f"{path} is in an encoding other than UTF-8, near {sample!r}. {_SAVE_AS_UTF8}"
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if start.startswith(mark):
            return encoding
    kind = next((kind for mark, kind in _NOT_TEXT.items() if start.startswith(mark)), None)
    if kind or b"\0" in start:
        raise InputError(
            f"{path} is {kind or 'binary, or in an unmarked encoding'}. {_SAVE_AS_UTF8}"
        )
    return "utf-8-sig"


def _where_to_look(path: Path) -> str:
    try:
        match = nearest(path.name, [other.name for other in path.parent.iterdir()], cutoff=0.75)
    except OSError:
        match = None
    return f"Did you mean {match!r}?" if match else "Check the path."
