"""Find the best shares for a problem file, or for a table of losses."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli import plugins
from bnc.cli.options import add_level
from bnc.cli.search_flags import add_search_flags, search_keywords
from bnc.cli.terminal import live_progress, print_answer
from bnc.errors import InputError

logger = logging.getLogger(__name__)

_TABLE_FLAGS = ("contracts", "confidence", "return_period", "min_premium")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="PROBLEM.toml, or LOSSES.csv with the flags for it")
    add_search_flags(parser, "stop with the best portfolio and a bound")
    parser.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="save the run there, and resume from it"
    )
    parser.add_argument("--tree", type=Path, metavar="FILE", help="save the search tree")
    parser.add_argument("--contracts", type=Path, metavar="FILE", help="with LOSSES.csv")
    add_level(parser, required=False)
    parser.add_argument(
        "--min-premium", metavar="P", help="with --contracts: an amount, or 50%% of the total"
    )
    group = parser.add_argument_group("settings of single methods")
    group.add_argument("--alpha", type=float, help="dc, outer: the approximation's width")
    group.add_argument("--relaxation", metavar="NAME", help="dc: kelley (default) or linear")
    group.add_argument("--tolerance", type=float, help="dc, outer: an absolute gap")
    group.add_argument("--smoothing", type=float, help="smoothed: its width")
    plugins.add_arguments(parser)


def run(options: Namespace) -> int:
    from bnc.io.atomic import require_writable

    problem = _problem(options)
    if options.tree:
        require_writable(options.tree)
    with live_progress() as progress:
        result = bnc.solve(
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
    print_answer(result, options.json)
    if options.tree and result.tree:
        result.tree.save(options.tree)
    elif options.tree:
        logger.warning("%s is not written: this run had no tree.", options.tree)
    return 0 if result.shares else 1


def _problem(options: Namespace) -> bnc.Problem:
    from bnc.io.problem_file import is_problem_file, read_tables

    if is_problem_file(options.file):
        for name in _TABLE_FLAGS:
            if getattr(options, name) is not None:
                raise InputError(
                    f"--{name.replace('_', '-')} goes with a table of losses. "
                    f"With a problem file, set it in {options.file}."
                )
        return bnc.read(options.file)
    if options.confidence is None and options.return_period is None:
        raise InputError(
            f"{options.file} is not a .toml problem file, so it is taken for a table of losses. "
            "Add --confidence 0.995 or --return-period 200."
        )
    objective = bnc.Minimize(
        "var", confidence=options.confidence, return_period=options.return_period
    )
    return read_tables(options.file, options.contracts, objective, _premium_floor(options))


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
