"""Trace the least VaR or CVaR against premium or return."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.account import print_account, print_answer_on
from bnc.cli.search_flags import add_search_flags, search_keywords
from bnc.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, help="PROBLEM.toml")
    parser.add_argument("--reward", metavar="COLUMN", help="default: premium, or else return")
    floors = parser.add_mutually_exclusive_group()
    floors.add_argument("--points", type=int, default=10, metavar="N", help="default: 10")
    floors.add_argument(
        "--levels", type=float, nargs="+", metavar="X", help="the floors themselves"
    )
    parser.add_argument(
        "--compare-cvar", action="store_true", help="add the VaR of the least-CVaR portfolios"
    )
    parser.add_argument("--output", type=Path, metavar="FILE", help=".csv, .xlsx or .json")
    parser.add_argument("--plot", type=Path, metavar="FILE", help=", ".join(_PICTURES))
    add_search_flags(parser, "for each point")


def run(options: Namespace) -> int:
    from bnc.optional import optional
    from bnc.results.files.atomic import replacing, require_writable, write_each
    from bnc.results.files.table_writer import require_table_path, write_json, write_table

    if options.output:
        require_table_path(options.output)
    if options.plot:
        if options.plot.suffix.lower() not in _PICTURES:
            raise InputError(
                f"{options.plot}: end the plot's name in one of {', '.join(_PICTURES)}."
            )
        optional("matplotlib", "plot", "A plot")
        require_writable(options.plot)
    problem = bnc.read(options.problem)
    print_account(problem, options.json)
    frontier = bnc.frontier(
        problem,
        options.reward,
        options.levels or options.points,
        compare_cvar=options.compare_cvar,
        **search_keywords(options),
    )

    def write_points() -> None:
        if options.output and options.output.suffix.lower() == ".json":
            write_json(frontier.to_dict(), options.output)
        elif options.output:
            write_table(frontier.to_frame(), options.output, sheet="Frontier")

    def write_plot() -> None:
        if options.plot:
            with replacing(options.plot) as scratch:
                frontier.plot().savefig(scratch, dpi=150)

    try:
        print_answer_on(problem, frontier, options.json)
    finally:  # a closed pipe must not cost the files
        write_each([write_points, write_plot])
    return 0 if any(result.shares for result in frontier.results) else 1
