"""Check a proof that `bnc solve --proof` wrote, without trusting the solver."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli import problem_flags
from bnc.cli.account import print_account, print_answer_on
from bnc.cli.options import add_json


def add_arguments(parser: ArgumentParser) -> None:
    problem_flags.add_arguments(parser)
    parser.add_argument("proof", type=Path, metavar="PROOF", help="the file to check")
    add_json(parser)


def run(options: Namespace) -> int:
    """Return 0 if the proof holds, and else 1."""
    problem = problem_flags.problem_of(options)[0]
    print_account(problem, options.json)
    verification = bnc.verify(problem, options.proof)
    print_answer_on(problem, verification, options.json)
    return 0 if verification.verified else 1
