"""Give the VaR, CVaR and expected loss of a portfolio."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import bnc
from bnc.cli import data_flags
from bnc.cli.options import add_basis, add_confidence_level, add_json
from bnc.cli.terminal import print_json, print_text
from bnc.errors import InputError
from bnc.formatting import aligned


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
    from bnc.model.contracts import listed_names
    from bnc.model.problem import problem_data, reading_of
    from bnc.model.problem_file import read_with_data
    from bnc.model.reading import Reading
    from bnc.results.evaluation import shares_account, shares_table

    if options.shares_sheet and not options.shares:
        raise InputError("--shares-sheet goes with --shares. Add that, or remove it.")
    problem = None
    if path := data_flags.problem_file(options):
        problem, data = read_with_data(path)
    else:
        data = data_flags.data_section_of(options)
    shares = options.shares and bnc.read_shares(
        options.shares, sheet=options.shares_sheet, **data.text_settings
    )
    losses = problem_data(problem).scenarios if problem else data.scenarios(listed_names(shares))
    evaluation = bnc.evaluate(
        problem or losses,
        shares,
        confidence=options.confidence,
        return_period=options.return_period,
        basis=options.basis or (problem and problem.objective.basis) or "aggregate",
    )
    losses, table = shares_table(shares, losses)
    reading = reading_of(problem) if problem else Reading(losses)
    reading = replace(
        reading,
        scenarios=losses,
        tables=(*reading.tables, table),
        accounts=(*reading.accounts, *([shares_account(shares, table)] if shares else [])),
    )
    portfolio = f"the shares in {shares.source}" if shares else "a share of 1 in every contract"
    if options.json:
        print_json({**evaluation.to_dict(), "portfolio": portfolio, "read": reading.to_dict()})
    else:
        heading = aligned([*reading.rows(), ("Portfolio", portfolio)], "<<")
        print_text(f"{heading}\n\n{evaluation.summary()}")
    return 0
