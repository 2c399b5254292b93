"""Bytes on disk to text, for every reader."""

import codecs
import gzip
import io
import logging
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, TextIO, cast

import numpy as np

from bnc.errors import InputError, nearest
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.size_limits import SizeLimit

logger = logging.getLogger(__name__)

SEPARATORS = "\t;|,"  # the comma last: it is also found in numbers and titles

_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_GZIP = b"\x1f\x8b"
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive. Unpack it, or end its name in .xlsx or .npz if it is one",
    b"\xd0\xcf\x11\xe0": "an old or protected Excel workbook. Save it as a plain .xlsx",
    b"PAR1": "a Parquet file. End its name in .parquet",
}
_SAVE_AS_UTF8 = 'Save it as UTF-8 text (in Excel: "CSV UTF-8")'
_CHUNK = 2**20
_SMALL = 2**25
# Western European text has a few accents amid ASCII letters. Other scripts, read in its code
# page, give runs of them, or signs and unassigned bytes.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|[\x81\x83\x86-\x89\x8d\x8f\x90\x98\x9d\xa2\xa4\xa6\xa8\xac\xaf\xb1\xb3\xb6"
    rb"\xb8\xb9\xbc-\xbe\xd7\xf7]|[\xc2-\xf4][\x80-\x9f\xa1-\xbf]"
)


@dataclass(frozen=True)
class TextFile:
    """An open, decoded text file, with what a first pass found out about it."""

    stream: TextIO  # can seek
    lines: int
    separators: Counter[str]  # how often each is in the file
    is_plain: bool  # an uncompressed UTF-8 file on disk
    warnings: tuple[str, ...]


@dataclass
class _Survey:
    """What one pass over a file's bytes shows of its lines, separators and encoding."""

    lines: int = 0
    separators: Counter[str] = field(default_factory=Counter)
    is_utf8: bool = True
    is_western: bool = True


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """A stream that can seek. Whatever goes wrong while reading it becomes an InputError."""
    try:
        with path.open("rb") as file:
            size_limits.BYTES.check(path.stat().st_size, path)
            yield file if file.seekable() else _in_memory(path, file)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {_where_to_look(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is damaged. Copy or compress it again.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}. Check the path."
        ) from None


@contextmanager
def open_text(path: Path, limit: SizeLimit = size_limits.BYTES) -> Iterator[TextIO]:
    """Open a document, gzipped or not."""
    with _opened(path, None, limit, is_table=False) as file:
        for warning in file.warnings:
            logger.warning(warning)
        yield file.stream


@contextmanager
def open_table_text(path: Path, encoding: str | None) -> Iterator[TextFile]:
    """Open a table, gzipped or not. `encoding` serves if it is neither marked nor UTF-8."""
    with _opened(path, encoding, size_limits.BYTES, is_table=True) as file:
        yield file


@contextmanager
def _opened(path: Path, given: str | None, limit: SizeLimit, is_table: bool) -> Iterator[TextFile]:
    remedy = _SAVE_AS_UTF8
    remedy += (
        f", or name its code page, as in {setting('encoding', 'cp1251')}." if is_table else "."
    )
    with open_bytes(path) as raw:
        data = _uncompressed(raw)
        marked = _marked_encoding(path, data.read(4096))
        survey = _survey(path, data, limit, is_table, is_wide=bool(marked))
        encoding = marked or ("utf-8-sig" if survey.is_utf8 else given)
        warnings = []
        if encoding is None and survey.is_western:
            encoding = "cp1252"
            warnings.append(
                f"{path} is not in UTF-8, and was read in the Western European code page "
                f"(cp1252). If a name looks wrong, that is the wrong encoding. {remedy}"
            )
        is_plain = data is raw and encoding == "utf-8-sig" and path.is_file()
        data.seek(0)
        try:
            with io.TextIOWrapper(data, encoding=encoding or "utf-8") as stream:
                if encoding is None:
                    while stream.read(_CHUNK):  # up to the first fault, for the message
                        pass
                yield TextFile(stream, survey.lines, survey.separators, is_plain, tuple(warnings))
        except UnicodeError as error:
            raise InputError(
                f"{path} is in an encoding other than {encoding or 'UTF-8'}{_near(error)}. {remedy}"
            ) from None


def _in_memory(path: Path, pipe: BinaryIO) -> BinaryIO:
    copy = io.BytesIO()
    while chunk := pipe.read(_CHUNK):
        copy.write(chunk)
        size_limits.BYTES.check(copy.tell(), path)
    copy.seek(0)
    return copy


def _uncompressed(raw: BinaryIO) -> BinaryIO:
    is_compressed = raw.read(2) == _GZIP
    raw.seek(0)
    if not is_compressed:
        return raw
    data = gzip.GzipFile(fileobj=raw)
    start = data.read(_SMALL)  # a small file is then expanded once, and not for each pass
    data.seek(0)
    return io.BytesIO(start) if len(start) < _SMALL else cast(BinaryIO, data)


def _marked_encoding(path: Path, start: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS:
        if start.startswith(mark):
            return encoding
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{path} is not text but {kind}.")
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[zeros::2].count(0) > 0.4 * len(start) and start[others::2].count(0) < 4:
            return encoding
    return None


def _survey(path: Path, data: BinaryIO, limit: SizeLimit, is_table: bool, is_wide: bool) -> _Survey:
    """One pass in constant memory, which also checks the limits."""
    survey = _Survey()
    decoder = codecs.getincrementaldecoder("utf-8")()
    size = 0
    unbroken = 0
    last = b"\n"
    data.seek(0)
    while chunk := data.read(_CHUNK):
        limit.check(size := size + len(chunk), path)
        if not is_wide and b"\0" in chunk:
            raise InputError(f"{path} is binary or damaged: it has zero bytes. {_SAVE_AS_UTF8}.")
        if is_table:
            ends = _count(chunk, "\n") or _count(chunk, "\r")
            last = chunk[-1:]
            survey.lines += ends
            survey.separators.update({mark: _count(chunk, mark) for mark in SEPARATORS})
            size_limits.CELLS.check(max(survey.separators.values()), path)
            size_limits.ROWS.check(survey.lines - 1, path)
            size_limits.LINE_BYTES.check(unbroken := 0 if ends else unbroken + len(chunk), path)
        if not is_wide and (not chunk.isascii() or decoder.getstate()[0]):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                survey.is_utf8 = False
            survey.is_western &= not survey.is_utf8 and not _NOT_WESTERN.search(chunk)
    survey.lines += not is_wide and last not in b"\r\n"
    survey.is_utf8 &= not decoder.getstate()[0]
    return survey


def _count(chunk: bytes, character: str) -> int:
    """Several times faster than bytes.count."""
    if ord(character) not in chunk:
        return 0
    return int(np.count_nonzero(np.frombuffer(chunk, dtype=np.uint8) == ord(character)))


def _near(error: UnicodeError) -> str:
    if not isinstance(error, UnicodeDecodeError):
        return ""
    sample = error.object[max(0, error.start - 12) : error.end + 12].decode("ascii", "replace")
    return f", near {sample!r}"


def _where_to_look(path: Path) -> str:
    try:
        match = nearest(path.name, [other.name for other in path.parent.iterdir()], cutoff=0.75)
    except OSError:
        match = None
    return f"Did you mean {match!r}?" if match else "Check the path."
