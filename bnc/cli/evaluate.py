"""Give the VaR, CVaR and expected loss of a portfolio."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.options import add_json, add_level
from bnc.cli.terminal import print_answer


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("losses", type=Path, help="a table of losses, or a problem file")
    parser.add_argument(
        "--shares",
        type=Path,
        metavar="FILE",
        help="a CSV of contract and share, or the JSON of a solve (default: all 1)",
    )
    add_level(parser, required=True)
    add_json(parser)


def run(options: Namespace) -> int:
    from bnc.io.csv_table import read_table
    from bnc.io.problem_file import is_problem_file
    from bnc.io.shares_file import read_shares

    path = options.losses
    evaluation = bnc.evaluate(
        bnc.read(path) if is_problem_file(path) else read_table(path),
        read_shares(options.shares) if options.shares else None,
        confidence=options.confidence,
        return_period=options.return_period,
    )
    print_answer(evaluation, options.json)
    return 0
