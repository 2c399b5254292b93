"""Problem files, in TOML."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnc.errors import InputError, located, suggestion
from bnc.inputs.formats.readers import TABLE_ENDINGS
from bnc.inputs.formats.text import open_text
from bnc.inputs.formats.versions import check_format_version
from bnc.inputs.tables import size_limits
from bnc.model.data_section import OPTIONAL_KEYS, DataSection
from bnc.model.problem import Problem
from bnc.model.quantities import QUANTITY_KEYS, Constraint, Maximize, Minimize

PROBLEM_FORMAT_VERSION = 1

_SENSES = {"minimize": Minimize, "maximize": Maximize}


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file and the tables that it names, relative to its own folder.

    Args:
        path: A TOML file.

    Returns:
        The problem, checked and ready for `solve`.

    Raises:
        InputError: With the file, the place in it, and the remedy.
    """
    return read_with_data(Path(path))[0]


def read_with_data(path: Path) -> tuple[Problem, DataSection]:
    """The problem, and its [data] section, whose settings also hold for further tables."""
    document = _parse(path)
    check_format_version(document.get("format_version", 1), PROBLEM_FORMAT_VERSION, path)
    with located(str(path)):
        _check_keys(document, ("data", "objective"), ("constraint", "defaults", "format_version"))
    with located(f"{path}, [data]"):
        _check_keys(document["data"], ("losses",), OPTIONAL_KEYS)
        data = DataSection.of(document["data"], path.parent)
    with located(f"{path}, [objective]"):
        objective = _objective(document["objective"])
    constraints = _constraints(path, document.get("constraint", []))
    with located(str(path)):
        return data.problem(objective, constraints, document.get("defaults")), data


def is_problem_file(path: Path) -> bool:
    """Whether the name is a problem file's, and not a table's."""
    return path.suffix.lower() == ".toml"


def _parse(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in TABLE_ENDINGS:
        raise InputError(
            f"{path} is a table and not a problem file. Name it under [data] in a .toml file."
        )
    with open_text(path, size_limits.SETTINGS_BYTES) as text:
        content = text.read()
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each setting once, as key = value, with "
            'text in straight quotes ("50%") and forward slashes in paths.'
        ) from None


def _check_keys(section: object, required: Sequence[str], optional: Sequence[str]) -> None:
    if not isinstance(section, dict):
        raise InputError("this must be one section: a name in brackets, then key = value lines.")
    known = [*required, *optional]
    for key in section:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
    for key in required:
        if key not in section:
            raise InputError(f"{key!r} is missing. Add it.")


def _objective(section: Any) -> Minimize | Maximize:
    _check_keys(section, (), (*_SENSES, *QUANTITY_KEYS, "divided_by"))
    senses = [key for key in _SENSES if key in section]
    if len(senses) != 1:
        raise InputError('give exactly one of minimize and maximize, such as minimize = "var".')
    if "minimize" in section and "divided_by" in section:
        raise InputError("divided_by goes with maximize. Maximize the inverse of the ratio.")
    settings = dict(section)
    return _SENSES[senses[0]](settings.pop(senses[0]), **settings)


def _constraints(path: Path, sections: Any) -> list[Constraint]:
    if not isinstance(sections, list):
        raise InputError(f"{path}: start each constraint with [[constraint]], in double brackets.")
    constraints = []
    for number, section in enumerate(sections, start=1):
        with located(f"{path}, constraint {number}"):
            _check_keys(
                section, ("of",), ("min", "max", "per", "per_events", "if_used", *QUANTITY_KEYS)
            )
            constraints.append(Constraint(**section))
    return constraints
