"""The format version that each file written for reloading carries."""

from pathlib import Path

from bnc.errors import InputError


def check_format_version(found: object, newest: int, path: Path) -> None:
    """Refuse the file at `path` unless its version is a whole number from 1 to `newest`."""
    if type(found) is not int or found < 1:
        raise InputError(f"{path}: format_version is {found!r}, but must be a whole number from 1.")
    if found > newest:
        raise InputError(
            f"{path} has format_version {found}, and this bnc reads up to {newest}. Upgrade bnc."
        )
