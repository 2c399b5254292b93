"""Write a synthetic book and its problem file into a folder."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        help="cat (layers on shared events), sparse (independent), remote (rare layers), "
        "heavy (Cauchy tails), merton (stocks with jumps) or market (stocks in sectors)",
    )
    parser.add_argument("folder", type=Path, help="gets problem.toml and its tables")
    parser.add_argument("--scenarios", type=int, default=5000, metavar="M", help="default: 5000")
    parser.add_argument("--contracts", type=int, metavar="N", help="default: by kind")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument(
        "--more-years", type=int, metavar="N", help="also write N other years, for --test-losses"
    )
    parser.add_argument("--force", action="store_true", help="replace files that are there")


def run(options: Namespace) -> int:
    from bnc.generators.book_files import write_book
    from bnc.generators.registry import require_size, synthetic_book

    book = synthetic_book(options.kind, options.scenarios, options.contracts, options.seed)
    more = None
    if options.more_years is not None:
        require_size(options.more_years, len(book.contracts), "--more-years")
        more = book.more_years(options.more_years, options.seed)
    path = write_book(book, options.folder, more, replace=options.force)
    print(f"{book.title}\nSolve it with: bnc solve {shlex.quote(str(path))}")
    return 0
