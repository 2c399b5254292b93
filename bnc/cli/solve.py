"""Find the best shares for a problem file, or for a table of losses."""

from __future__ import annotations

import logging
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bnc
from bnc.cli import answer_flags, plugins, problem_flags
from bnc.cli.search_flags import add_search_flags, search_keywords
from bnc.cli.terminal import live_progress, search_progress
from bnc.errors import InputError

logger = logging.getLogger(__name__)

_POINTER = "These shares are fitted to the given years. For new years, use `bnc recommend`."


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `bnc solve`."""
    problem_flags.add_arguments(parser)
    add_search_flags(parser, "stop with the best portfolio and a bound")
    parser.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="save the run there, and resume from it"
    )
    parser.add_argument(
        "--proof", type=Path, metavar="FILE", help="write a proof, which `bnc verify` checks"
    )
    parser.add_argument("--tree", type=Path, metavar="FILE", help="save the search tree")
    answer_flags.add_arguments(parser)
    group = parser.add_argument_group("settings of single methods")
    group.add_argument("--alpha", type=float, help="dc, outer: the approximation's width")
    group.add_argument("--relaxation", metavar="NAME", help="dc: kelley (default) or linear")
    group.add_argument("--tolerance", type=float, help="dc, outer: an absolute gap")
    group.add_argument("--smoothing", type=float, help="smoothed: its width")
    plugins.add_arguments(parser)


def run(options: Namespace) -> int:
    """Solve, print the answer and write its files. Return 0 with a portfolio, or else 1."""
    from bnc.solver.solve import solve

    if options.seed is not None and options.hold_out is None and options.fresh_years is None:
        raise InputError("--seed goes with --hold-out or --fresh-years. Add one, or remove it.")
    if options.proof and options.hold_out is not None:
        raise InputError(
            "--proof does not go with --hold-out, as `bnc verify` reads all the years. Test on "
            "--test-losses or --fresh-years instead."
        )
    if options.proof and options.tree:
        raise InputError("a run with --proof has no tree. Remove one of the two flags.")
    request = answer_flags.request_of(options)
    with live_progress(search_progress) as progress:
        result = solve(
            request.problem,
            **search_keywords(options),
            checkpoint=options.checkpoint,
            proof=options.proof,
            progress=progress,
            record_tree=options.tree is not None,
            alpha=options.alpha,
            relaxation=options.relaxation,
            tolerance=options.tolerance,
            smoothing=options.smoothing,
            **plugins.keywords(options),
        )
    writers: list[Callable[[], object]] = []
    if options.proof:  # among the writers, so that its failure costs no other file
        writers.append(partial(_require_proof, result, options.proof))
    if options.tree and result.tree:
        writers.append(partial(result.tree.save, options.tree))
    elif options.tree:
        logger.warning("%s is not written: this run had no tree.", options.tree)
    return request.answer(result, writers, _POINTER if result.rank else "")


def _require_proof(result: bnc.Result, path: Path) -> None:
    from bnc.solver.with_proof import lacks_its_proof

    if lacks_its_proof(result):
        older = " The file there is an older one." if os.path.lexists(path) else ""
        raise InputError(
            f"the proof {path} was not written, for the reason above.{older} The result stands. "
            "For a proof, remove the cause and solve again."
        )
