"""Find the best shares for a problem file, or for a table of losses."""

from __future__ import annotations

import logging
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import bnc
from bnc.cli import answer_flags, data_flags, plugins
from bnc.cli.options import add_basis, add_confidence_level
from bnc.cli.search_flags import add_search_flags, search_keywords
from bnc.cli.terminal import live_progress, print_json, print_text
from bnc.errors import InputError

if TYPE_CHECKING:
    from bnc.io.data_section import DataSection

logger = logging.getLogger(__name__)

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
    """Add the arguments of `bnc solve`."""
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="PROBLEM.toml, or a table of losses (or one for each contract) with the flags for it",
    )
    add_search_flags(parser, "stop with the best portfolio and a bound")
    parser.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="save the run there, and resume from it"
    )
    parser.add_argument("--tree", type=Path, metavar="FILE", help="save the search tree")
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
    answer_flags.add_arguments(parser)
    data_flags.add_arguments(parser)
    group = parser.add_argument_group("settings of single methods")
    group.add_argument("--alpha", type=float, help="dc, outer: the approximation's width")
    group.add_argument("--relaxation", metavar="NAME", help="dc: kelley (default) or linear")
    group.add_argument("--tolerance", type=float, help="dc, outer: an absolute gap")
    group.add_argument("--smoothing", type=float, help="smoothed: its width")
    plugins.add_arguments(parser)


def run(options: Namespace) -> int:
    """Solve, print the answer and write its files. Return 0 with a portfolio, or else 1."""
    from bnc.files.atomic import write_each
    from bnc.io.result_file import result_document
    from bnc.model.problem import problem_data
    from bnc.solver.solve import solve

    answer_flags.check(options)
    problem, data = _problem(options)
    problem, test_losses = answer_flags.split(options, problem, data)
    reference = answer_flags.reference(options, problem, data)
    tables = [problem_data(problem).scenarios, *([test_losses] if test_losses else [])]
    inputs = [path for table in tables for path in table.origin.paths]
    answer_flags.refuse_overwriting(options, [*inputs, *options.files, data.contracts])
    if not options.json:
        print_text(problem.summary() + "\n")
    with live_progress() as progress:
        result = solve(
            problem,
            **search_keywords(options),
            checkpoint=options.checkpoint,
            progress=progress,
            record_tree=options.tree is not None,
            alpha=options.alpha,
            relaxation=options.relaxation,
            tolerance=options.tolerance,
            smoothing=options.smoothing,
            **plugins.keywords(options),
        )
    test = None
    if test_losses and result.shares:
        test = bnc.out_of_sample(problem, result.shares, test_losses)
    writers: list[Callable[[], object]] = []
    if options.output:
        writers.append(
            lambda: bnc.write_result(options.output, problem, result, out_of_sample=test)
        )
    if options.report:
        report = partial(bnc.write_report, reference=reference, out_of_sample=test)
        writers.append(partial(report, options.report, problem, result))
    if options.tree and result.tree:
        writers.append(partial(result.tree.save, options.tree))
    elif options.tree:
        logger.warning("%s is not written: this run had no tree.", options.tree)
    try:
        if options.json:
            print_json(result_document(problem, result, test))
        else:
            print_text("\n\n".join(part.summary() for part in (result, test) if part))
    finally:  # a closed pipe must not cost the files of a long solve
        write_each(writers)
    return 0 if result.shares else 1


def _problem(options: Namespace) -> tuple[bnc.Problem, DataSection]:
    from bnc.io.problem_file import read_with_data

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
