"""Show what changing a deal does to profit, risks and limits, or what each contract adds."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.account import print_account, print_answer_on
from bnc.cli.answer_flags import refuse_overwriting
from bnc.cli.options import add_json
from bnc.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, help="PROBLEM.toml")
    parser.add_argument(
        "--shares", type=Path, metavar="FILE", help="to start from (default: current_share, or 1)"
    )
    parser.add_argument("--shares-sheet", metavar="NAME", help="of the --shares workbook")
    parser.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="CONTRACT=SHARE",
        help="a new share, such as XL01=25%%; 0 drops the contract",
    )
    parser.add_argument("--output", type=Path, metavar="FILE", help=".csv, .xlsx or .json")
    add_json(parser)


def run(options: Namespace) -> int:
    from bnc.model.problem import problem_data
    from bnc.model.problem_file import read_with_data
    from bnc.results.files.impact_file import write_impact
    from bnc.results.files.table_writer import require_table_path

    if options.shares_sheet and not options.shares:
        raise InputError("--shares-sheet goes with --shares. Add that, or remove it.")
    if options.output:
        require_table_path(options.output)
    changes = _changes(options.set)
    problem, data = read_with_data(options.problem)
    tables = [*problem_data(problem).scenarios.origin.paths, data.contracts, data.terms]
    refuse_overwriting(options, [*tables, options.problem, options.shares])
    shares = options.shares and bnc.read_shares(
        options.shares, sheet=options.shares_sheet, **data.text_settings
    )
    print_account(problem, options.json)
    impact = bnc.impact(problem, shares, changes)
    try:
        print_answer_on(problem, impact, options.json)
    finally:  # a closed pipe must not cost the file
        if options.output:
            write_impact(options.output, impact)
    return 0


def _changes(texts: list[str]) -> dict[str, float]:
    from bnc.inputs.tables.written_numbers import parse_number

    changes = {}
    for text in texts:
        name, _, written = (part.strip() for part in text.rpartition("="))
        if not name or math.isnan(share := parse_number(written, None)):
            raise InputError(f"--set is {text!r}. Write it like --set XL01=0.25, or XL01=25%.")
        if name in changes:
            raise InputError(f"--set gives {name!r} twice. Give it once.")
        changes[name] = share
    return changes
