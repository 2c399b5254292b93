"""The problem of a command: a problem file, or a table of losses and the flags that state it."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import bnc
from bnc.cli import data_flags
from bnc.cli.options import add_basis, add_confidence_level
from bnc.errors import InputError

if TYPE_CHECKING:
    from bnc.model.data_section import DataSection

_TABLE_FLAGS = (
    "contracts",
    "contracts_sheet",
    "confidence",
    "return_period",
    "basis",
    "min_premium",
    "minimize",
    "budget",
)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the files, and the flags that stand for a problem file."""
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="PROBLEM.toml, or a table of losses (or one for each contract) with the flags for it",
    )
    parser.add_argument("--contracts", type=Path, metavar="FILE", help="with LOSSES.csv")
    parser.add_argument("--contracts-sheet", metavar="NAME", help="of the --contracts workbook")
    parser.add_argument(
        "--minimize",
        type=str.lower,
        choices=("var", "cvar", "tvar", "es"),
        help="with LOSSES.csv (default: var); tvar and es are other names for cvar",
    )
    add_confidence_level(parser, required=False)
    add_basis(parser)
    parser.add_argument(
        "--min-premium", metavar="P", help="with --contracts: an amount, or 50%% of the total"
    )
    parser.add_argument(
        "--budget", type=float, metavar="SUM", help="with LOSSES.csv: the shares sum to this, as 1"
    )
    data_flags.add_arguments(parser)


def problem_of(options: Namespace) -> tuple[bnc.Problem, DataSection]:
    """The problem, and where its tables came from."""
    from bnc.model.problem_file import read_with_data

    if path := data_flags.problem_file(options, _TABLE_FLAGS):
        return read_with_data(path)
    if options.confidence is None and options.return_period is None:
        raise InputError(
            f"{options.files[0]} is not a .toml problem file, so it is taken for a table of "
            "losses. Add --confidence 0.995 or --return-period 200."
        )
    objective = bnc.Minimize(
        options.minimize or "var",
        confidence=options.confidence,
        return_period=options.return_period,
        basis=options.basis,
    )
    data = data_flags.data_section_of(options)
    return data.problem(objective, [*_premium_floor(options), *_budget(options)]), data


def _budget(options: Namespace) -> list[bnc.Constraint]:
    if options.budget is None:
        return []
    if not math.isfinite(options.budget):
        raise InputError(f"--budget is {options.budget}. Write the sum of the shares, such as 1.")
    return [bnc.Constraint("share", min=options.budget, max=options.budget)]


def _premium_floor(options: Namespace) -> list[bnc.Constraint]:
    text = options.min_premium
    if text is None:
        return []
    if options.contracts is None:
        raise InputError("--min-premium needs --contracts, a table with a 'premium' column.")
    try:
        return [bnc.Constraint("premium", min=text if "%" in text else float(text))]
    except ValueError:
        raise InputError(
            f"--min-premium is {text!r}. Write an amount, such as 1.2e8, or a percentage, "
            "such as 50%."
        ) from None
