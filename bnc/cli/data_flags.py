"""The flags that stand for [data] when there is no problem file."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnc.errors import InputError

if TYPE_CHECKING:
    from bnc.model.data_section import DataSection


def add_arguments(parser: ArgumentParser) -> None:
    """Add a flag for each setting of [data] that says how to read the losses."""
    group = parser.add_argument_group("how to read the losses, where the table does not show it")
    group.add_argument(
        "--years", type=int, metavar="N", help="years simulated, counting those without a loss"
    )
    group.add_argument("--layout", choices=("wide", "long"))
    group.add_argument(
        "--samples", type=int, metavar="N", help="of each year (default: the largest sample id)"
    )
    group.add_argument(
        "--returns", action="store_true", default=None, help="the table holds gains, not losses"
    )
    group.add_argument(
        "--prices", action="store_true", default=None, help="the table holds prices: use returns"
    )
    group.add_argument(
        "--missing", choices=("stop", "drop"), help="drop: keep only the complete rows"
    )
    add_table_flags(
        group,
        "year, event, contract, loss, weight or sample",
        "sampled in an SPLT, else mean-damage",
    )


def add_table_flags(group: Any, roles: str, estimate: str) -> None:
    """Add the flags that event loss tables take too. The texts are for the help."""
    group.add_argument(
        "--columns",
        action="append",
        metavar="ROLE=NAME",
        help=f"the column for {roles}; repeatable",
    )
    group.add_argument(
        "--ignore", action="append", metavar="NAME", help="a column to set aside; repeatable"
    )
    group.add_argument(
        "--keep",
        action="append",
        metavar="NAME",
        help="a column or row to read although it looks odd; repeatable",
    )
    group.add_argument(
        "--rows", action="append", metavar="NAME=VALUE", help="read only such rows; repeatable"
    )
    group.add_argument(
        "--estimate",
        choices=("sampled", "mean-damage"),
        help=f"Oasis: which losses (default: {estimate})",
    )
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")
    group.add_argument("--decimal", metavar="MARK", help="'.' or ',', if 1,234 could be either")


def problem_file(options: Namespace, table_flags: Iterable[str] = ()) -> Path | None:
    """The problem file, if the command was given one, and then none of the flags for tables."""
    from bnc.model.data_section import LOSS_KEYS
    from bnc.model.problem_file import is_problem_file

    files: list[Path] = options.files
    if not any(map(is_problem_file, files)):
        return None
    if len(files) > 1:
        raise InputError("a problem file names its own tables. Give it alone.")
    for name in (*table_flags, *LOSS_KEYS):
        if getattr(options, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} goes with a table of losses. "
                f"With a problem file, set it in {files[0]}."
            )
    return files[0]


def data_section_of(options: Namespace) -> DataSection:
    """The tables and settings that the flags give, as [data] would."""
    from bnc.model.data_section import DataSection

    contracts, sheet = (getattr(options, name, None) for name in ("contracts", "contracts_sheet"))
    return DataSection(options.files, settings_of(options), contracts, sheet)


def settings_of(options: Namespace) -> dict[str, Any]:
    """The settings for reading that the flags give, by their keys in [data]."""
    from bnc.model.data_section import LOSS_KEYS

    settings: dict[str, Any] = {key: getattr(options, key, None) for key in LOSS_KEYS}
    settings["columns"] = dict(_pairs(options.columns, "--columns", "year=Jahr"))
    settings["rows"] = {}
    for name, value in _pairs(options.rows, "--rows", "peril=wind"):
        settings["rows"].setdefault(name, []).append(value)
    return {key: value for key, value in settings.items() if value is not None}


def _pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} is {text!r}. Write it like {flag} {example}.")
        pairs.append((key.strip(), value.strip()))
    return pairs
