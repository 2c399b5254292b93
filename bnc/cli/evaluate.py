"""Give the VaR, CVaR and expected loss of a portfolio."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli import data_flags
from bnc.cli.options import add_basis, add_confidence_level, add_json
from bnc.cli.terminal import print_json, print_text
from bnc.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `bnc evaluate`."""
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="LOSSES",
        help="a table of losses, a table for each contract, or a problem file",
    )
    parser.add_argument(
        "--shares",
        type=Path,
        metavar="FILE",
        help="a table of contract and share, or the output of a solve (default: all 1)",
    )
    parser.add_argument("--shares-sheet", metavar="NAME", help="of the --shares workbook")
    add_confidence_level(parser, required=True)
    add_basis(parser)
    add_json(parser)
    data_flags.add_arguments(parser)


def run(options: Namespace) -> int:
    """Print the portfolio's figures, and return the exit status."""
    from bnc.io.problem_file import read_with_data
    from bnc.model.contracts import listed_names
    from bnc.model.problem import problem_data
    from bnc.model.reading import Reading
    from bnc.results.evaluation import shares_table

    if options.shares_sheet and not options.shares:
        raise InputError("--shares-sheet goes with --shares. Add that, or remove it.")
    basis = options.basis
    if path := data_flags.problem_file(options):
        problem, data = read_with_data(path)
        losses, basis = problem_data(problem).scenarios, basis or problem.objective.basis
    else:
        data, losses = data_flags.data_section_of(options), None
    shares = options.shares and bnc.read_shares(
        options.shares, sheet=options.shares_sheet, **data.text_settings
    )
    if losses is None:
        losses = data.scenarios(listed_names(shares))
    losses, table = shares_table(shares, losses)
    evaluation = bnc.evaluate(
        losses,
        table,
        confidence=options.confidence,
        return_period=options.return_period,
        basis=basis or "aggregate",
    )
    reading = Reading(losses, (table,))
    if options.json:
        print_json({**evaluation.to_dict(), "read": reading.to_dict()})
    else:
        print_text(f"{reading.summary()}\n\n{evaluation.summary()}")
    return 0
