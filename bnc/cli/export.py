"""Write a problem's mixed-integer model as LP or MPS, for other solvers."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.account import print_account


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, help="PROBLEM.toml")
    parser.add_argument("model", type=Path, help="MODEL.lp or MODEL.mps")
    parser.add_argument("--method", default="tight-m", help="whose big-Ms (default: tight-m)")


def run(options: Namespace) -> int:
    problem = bnc.read(options.problem)
    print_account(problem, as_json=False)
    bnc.export(problem, options.model, options.method)
    return 0
