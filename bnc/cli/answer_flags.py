"""What a command does around its search: the out-of-sample test, the output and the report."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import bnc
from bnc.cli.account import print_account
from bnc.cli.problem_flags import problem_of
from bnc.cli.terminal import print_json, print_text
from bnc.errors import InputError, located

if TYPE_CHECKING:
    from bnc.inputs.tables.scenarios import Scenarios
    from bnc.inputs.tables.table import Table
    from bnc.model.data_section import DataSection

_NEEDS = {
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
        "--fresh-years", type=int, metavar="N", help="with event loss tables: draw years to test on"
    )
    source.add_argument(
        "--test-losses", type=Path, nargs="+", metavar="FILE", help="a second table to test on"
    )
    group.add_argument(
        "--seed", type=int, metavar="N", help="of the split of the years (default: 0)"
    )
    group.add_argument("--test-years", type=int, metavar="N", help="--years of the second table")
    group.add_argument("--test-sheet", metavar="NAME", help="--sheet of the second table")


@dataclass(frozen=True, eq=False)
class Request:
    """A command's problem, with all else that it has read and checked before the search."""

    options: Namespace
    problem: bnc.Problem
    test_losses: Scenarios | None
    reference: Table | None

    def answer(
        self, result: bnc.Result, writers: Iterable[Callable[[], object]] = (), hint: str = ""
    ) -> int:
        """Print `result` and write its files. Return 0 with a portfolio, or else 1."""
        from bnc.results.files.atomic import write_each
        from bnc.results.files.result_file import result_document

        options = self.options
        problem = self.problem
        test = None
        if self.test_losses and result.shares:
            test = bnc.out_of_sample(problem, result.shares, self.test_losses)
        files: list[Callable[[], object]] = []
        if options.output:
            files.append(
                lambda: bnc.write_result(options.output, problem, result, out_of_sample=test)
            )
        if options.report:
            report = partial(bnc.write_report, reference=self.reference, out_of_sample=test)
            files.append(partial(report, options.report, problem, result))
        try:
            if options.json:
                print_json(result_document(problem, result, test))
            else:
                headline, _, rest = result.summary().partition("\n\n")
                parts = [headline, hint, rest, test.summary() if test else ""]
                print_text("\n\n".join(filter(None, parts)))
        finally:  # a closed pipe must not cost the files of a long solve
            write_each([*files, *writers])
        return 0 if result.shares else 1


def request_of(options: Namespace) -> Request:
    """Read and check all input, and say what was read."""
    from bnc.model.problem import problem_data

    _check(options)
    problem, data = problem_of(options)
    problem, test_losses = _split(options, problem, data)
    reference = _reference(options, problem, data)
    tables = [problem_data(problem).scenarios, *([test_losses] if test_losses else [])]
    inputs = [path for table in tables for path in table.origin.paths]
    refuse_overwriting(options, [*inputs, *options.files, data.contracts, data.terms])
    print_account(problem, options.json)
    return Request(options, problem, test_losses, reference)


def _check(options: Namespace) -> None:
    """Refuse flags that do not fit together, and outputs that cannot be written."""
    from bnc.results.files.atomic import require_writable

    for name, needed in _NEEDS.items():
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"{_flag(name)} goes with {_flag(needed)}. Add that, or remove it.")
    if tree := getattr(options, "tree", None):
        require_writable(tree)
    if options.output:
        from bnc.results.files.table_writer import require_table_path

        require_table_path(options.output)
    if options.report:
        from bnc.report.page import require_report_path

        require_report_path(options.report)


def _split(
    options: Namespace, problem: bnc.Problem, data: DataSection
) -> tuple[bnc.Problem, Scenarios | None]:
    """The problem to solve, and the losses to test its answer on."""
    from bnc.inputs.tables.written_numbers import parse_number
    from bnc.model.problem import problem_data
    from bnc.results.out_of_sample import data_on

    if options.hold_out is not None:
        fraction = parse_number(options.hold_out, ".")
        if math.isnan(fraction):
            raise InputError(f"--hold-out is {options.hold_out!r}. Write a part: 0.3 or 30%.")
        return bnc.hold_out(problem, fraction, seed=options.seed or 0)
    if options.fresh_years is not None:
        return problem, bnc.more_years(problem, options.fresh_years, seed=options.seed or 0)
    if not options.test_losses:
        return problem, None
    # A second simulation has the first one's columns, but need not have its size.
    own = {"years": options.test_years, "sheet": options.test_sheet, "samples": None}
    with located("--test-losses (with --test-years for --years, and --test-sheet for --sheet)"):
        settings = own if data.simulate else {**data.settings, **own}
        test_data = replace(data, losses=options.test_losses, settings=settings, simulate=None)
        terms = problem_data(problem).terms
        losses = test_data.scenarios(terms.subjects() if terms else problem.names)
    return problem, data_on(problem, losses).scenarios


def _reference(options: Namespace, problem: bnc.Problem, data: DataSection) -> Table | None:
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
    for name in ("output", "report", "tree", "checkpoint", "proof"):
        if path := getattr(options, name, None):
            if use := uses.get(path.resolve()):
                raise InputError(f"{_flag(name)} {path} would replace {use}. Name another file.")
            uses[path.resolve()] = f"the file of {_flag(name)}"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
