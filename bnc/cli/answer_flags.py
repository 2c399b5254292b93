"""What `bnc solve` does around the solve: the out-of-sample test, the output and the report."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import bnc
from bnc.errors import InputError, located

if TYPE_CHECKING:
    from bnc.data.scenarios import Scenarios
    from bnc.data.table import Table
    from bnc.io.data_section import DataSection

_NEEDS = {
    "seed": "hold_out",
    "test_years": "test_losses",
    "test_sheet": "test_losses",
    "reference": "report",
    "shares_sheet": "reference",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the flags for the files to write and for the out-of-sample test."""
    group = parser.add_argument_group("files to write")
    group.add_argument(
        "--output", type=Path, metavar="FILE", help="the shares and a summary: .csv, .xlsx or .json"
    )
    group.add_argument("--report", type=Path, metavar="FILE", help="one self-contained HTML page")
    group.add_argument(
        "--reference",
        type=Path,
        metavar="FILE",
        help="the shares that the report compares with (default: current_share, or pro rata)",
    )
    group.add_argument("--shares-sheet", metavar="NAME", help="of the --reference workbook")
    group = parser.add_argument_group("out-of-sample VaR")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--hold-out", metavar="PART", help="keep this part of the years, such as 0.3, for the test"
    )
    source.add_argument(
        "--test-losses", type=Path, nargs="+", metavar="FILE", help="a second table to test on"
    )
    group.add_argument("--seed", type=int, metavar="N", help="of the hold-out (default: 0)")
    group.add_argument("--test-years", type=int, metavar="N", help="--years of the second table")
    group.add_argument("--test-sheet", metavar="NAME", help="--sheet of the second table")


def check(options: Namespace) -> None:
    """Refuse flags that do not fit together, and outputs that cannot be written."""
    from bnc.files.atomic import require_writable

    for name, needed in _NEEDS.items():
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"{_flag(name)} goes with {_flag(needed)}. Add that, or remove it.")
    if options.tree:
        require_writable(options.tree)
    if options.output:
        from bnc.io.table_writer import require_table_path

        require_table_path(options.output)
    if options.report:
        from bnc.report.page import require_report_path

        require_report_path(options.report)


def split(
    options: Namespace, problem: bnc.Problem, data: DataSection
) -> tuple[bnc.Problem, Scenarios | None]:
    """The problem to solve, and the losses to test its answer on."""
    from bnc.data.written_numbers import parse_number
    from bnc.results.out_of_sample import data_on

    if options.hold_out is not None:
        fraction = parse_number(options.hold_out, ".")
        if math.isnan(fraction):
            raise InputError(f"--hold-out is {options.hold_out!r}. Write a part: 0.3 or 30%.")
        return bnc.hold_out(problem, fraction, seed=options.seed or 0)
    if not options.test_losses:
        return problem, None
    # A second simulation has the first one's columns, but need not have its size.
    own = {"years": options.test_years, "sheet": options.test_sheet, "samples": None}
    with located("--test-losses (with --test-years for --years, and --test-sheet for --sheet)"):
        test_data = replace(data, losses=options.test_losses, settings={**data.settings, **own})
        losses = test_data.scenarios(problem.names)
    return problem, data_on(problem, losses).scenarios


def reference(options: Namespace, problem: bnc.Problem, data: DataSection) -> Table | None:
    """The shares to compare with, checked before the solve."""
    if not options.report:
        return None
    from bnc.report.reference import stated_reference

    shares = options.reference and bnc.read_shares(
        options.reference, sheet=options.shares_sheet, **data.text_settings
    )
    stated_reference(problem, shares)
    return shares or None


def refuse_overwriting(options: Namespace, inputs: list[Path | None]) -> None:
    """Refuse an output that is one of the `inputs`, or another output."""
    uses = {path.resolve(): "an input of this run" for path in inputs if path}
    for name in ("output", "report", "tree", "checkpoint"):
        if path := getattr(options, name):
            if use := uses.get(path.resolve()):
                raise InputError(f"{_flag(name)} {path} would replace {use}. Name another file.")
            uses[path.resolve()] = f"the file of {_flag(name)}"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
