"""File names with * or ?, which the shells of Windows leave to the program to expand."""

import glob
import os
from argparse import Namespace
from pathlib import Path

from bnc.errors import InputError

_EXCEL_LOCK = "~$"


def expand_patterns(options: Namespace, reads_losses: bool) -> None:
    """In each argument that takes several files, replace a pattern by the files that match it."""
    for name, given in list(vars(options).items()):
        if isinstance(given, list) and all(isinstance(path, Path) for path in given):
            files = [file for path in given for file in _files(path, reads_losses)]
            setattr(options, name, files)


def _files(path: Path, reads_losses: bool) -> list[Path]:
    parts = path.relative_to(path.anchor)  # a long path on Windows starts with \\?\
    if not any(wildcard in str(parts) for wildcard in "*?") or os.path.lexists(path):
        return [path]
    if reads_losses and _suits_the_loss_reader(parts):
        return [path]
    pattern = str(path).replace("[", "[[]")  # as on Windows, a bracket is part of the name
    matches = sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207  Path.glob finds hidden files
    files = [file for file in matches if not file.name.startswith(_EXCEL_LOCK)]
    if not files:
        raise InputError(f"no file matches {path}. Check the path.")
    return files


def _suits_the_loss_reader(path: Path) -> bool:
    """It expands a * in a table's name itself, and then names even a lone contract by its file."""
    return path.suffix.lower() != ".toml" and "?" not in str(path) and "*" not in str(path.parent)
