"""Solve many problem files side by side, here or on a cluster."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.account import print_account
from bnc.cli.search_flags import add_search_flags, search_keywords
from bnc.cli.terminal import print_json, print_text
from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount, percentage


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="PROBLEM.toml")
    add_search_flags(parser, "for each problem")


def run(options: Namespace) -> int:
    """Solve each file. Return 0 if every one has a portfolio, and else 1."""
    from bnc.model.problem import reading_of

    problems = [bnc.read(path) for path in options.files]
    for problem in problems:
        print_account(problem, options.json)
    results = bnc.solve_all(problems, **search_keywords(options))
    pairs = list(zip(map(str, options.files), results, strict=True))
    if options.json:
        answers = [
            {"file": name, **result.to_dict(), "read": reading_of(problem).to_dict()}
            for (name, result), problem in zip(pairs, problems, strict=True)
        ]
        print_json({"format_version": JSON_FORMAT_VERSION, "results": answers})
    else:
        rows = [
            (
                name,
                str(result.status),
                "" if result.objective is None else amount(result.objective),
                "" if result.gap is None else percentage(result.gap),
                f"{result.seconds:.2f}",
            )
            for name, result in pairs
        ]
        print_text(aligned([("File", "Status", "Objective", "Gap", "Seconds"), *rows], "<<>>>"))
        for warning in dict.fromkeys(w for result in results for w in result.warnings):
            names = [name for name, result in pairs if warning in result.warnings]
            whose = "Every file" if len(names) == len(pairs) > 1 else ", ".join(names)
            print_text(f"{whose}: {warning}")
    return 0 if all(result.shares for result in results) else 1
