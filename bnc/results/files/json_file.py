"""JSON files that we write for reloading. Each says what it is, and in which format version."""

import gzip
import json
from pathlib import Path
from typing import Any

from bnc.errors import InputError
from bnc.inputs.formats.text import open_text
from bnc.inputs.formats.versions import check_format_version
from bnc.results.files.atomic import replacing


def write_document(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write `content` with its kind and format version, gzipped if `path` ends in .gz."""
    document = {"format": f"bnc-{kind}", "format_version": version, **content}
    data = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(data, 5) if path.suffix.lower() == ".gz" else data)


def read_document(path: Path, kind: str, newest: int, writer: str) -> dict[str, Any]:
    """Read a file of this `kind`, in a format version up to `newest`.

    `writer` names what writes such files, for the error message.
    """
    with open_text(path) as text:
        try:
            document = json.load(text)
        except (json.JSONDecodeError, RecursionError):
            document = None
    if not isinstance(document, dict) or document.get("format") != f"bnc-{kind}":
        raise InputError(f"{path} is damaged, or is not a {kind} file. Give one from {writer}.")
    check_format_version(document.get("format_version"), newest, path)
    return document
