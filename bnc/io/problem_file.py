"""Problem files, in TOML."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnc.errors import InputError, located, suggestion
from bnc.io.csv_table import read_table
from bnc.io.text import open_text
from bnc.io.versions import check_format_version
from bnc.model.problem import Problem
from bnc.model.quantities import Constraint, Maximize, Minimize

PROBLEM_FORMAT_VERSION = 1

_QUANTITY_KEYS = ("confidence", "return_period", "where", "net_of", "distinct")
_SENSES = {"minimize": Minimize, "maximize": Maximize}


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file and the tables that it names, relative to its own folder.

    Raises:
        InputError: With the file, the place in it, and the remedy.
    """
    path = Path(path)
    document = _parse(path)
    check_format_version(document.get("format_version", 1), PROBLEM_FORMAT_VERSION, path)
    with located(str(path)):
        _check_keys(document, ("data", "objective"), ("constraint", "defaults", "format_version"))
    with located(f"{path}, [data]"):
        data = document["data"]
        _check_keys(data, ("losses",), ("contracts",))
        files = {key: _file(path.parent, key, name) for key, name in data.items()}
    with located(f"{path}, [objective]"):
        objective = _objective(document["objective"])
    constraints = _constraints(path, document.get("constraint", []))
    with located(str(path)):
        return read_tables(
            files["losses"],
            files.get("contracts"),
            objective,
            constraints,
            document.get("defaults"),
        )


def is_problem_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def read_tables(
    losses: Path,
    contracts: Path | None,
    objective: Minimize | Maximize,
    constraints: Sequence[Constraint],
    defaults: Any = None,
) -> Problem:
    return Problem(
        read_table(losses),
        read_table(contracts, as_text=True) if contracts else None,
        objective=objective,
        constraints=constraints,
        defaults=defaults,
    )


def _parse(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".csv", ".gz"):
        raise InputError(
            f"{path} is a table and not a problem file. Name it under [data] in a .toml file."
        )
    with open_text(path) as text:
        content = text.read()
    try:
        return tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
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


def _file(folder: Path, key: str, name: object) -> Path:
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(
            f'{key} is {name!r}, but must name a file, such as "{key}.csv". '
            "Use forward slashes in a path."
        )
    return folder / name


def _objective(section: Any) -> Minimize | Maximize:
    _check_keys(section, (), (*_SENSES, *_QUANTITY_KEYS))
    senses = [key for key in _SENSES if key in section]
    if len(senses) != 1:
        raise InputError('give exactly one of minimize and maximize, such as minimize = "var".')
    settings = dict(section)
    return _SENSES[senses[0]](settings.pop(senses[0]), **settings)  # type: ignore[return-value]


def _constraints(path: Path, sections: Any) -> list[Constraint]:
    if not isinstance(sections, list):
        raise InputError(f"{path}: start each constraint with [[constraint]], in double brackets.")
    constraints = []
    for number, section in enumerate(sections, start=1):
        with located(f"{path}, constraint {number}"):
            _check_keys(section, ("of",), ("min", "max", "per", "if_used", *_QUANTITY_KEYS))
            constraints.append(Constraint(**section))
    return constraints
