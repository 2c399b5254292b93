"""The flags that steer a search, for every command that solves."""

import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from bnc.cli.options import add_json


def add_search_flags(parser: ArgumentParser, time_limit_help: str) -> None:
    parser.add_argument("--method", default="auto", metavar="NAME", help="default: auto")
    parser.add_argument(
        "--gap", type=float, default=1e-4, metavar="G", help="relative gap to prove (default: 1e-4)"
    )
    add_resource_flags(parser, time_limit_help)


def add_resource_flags(parser: ArgumentParser, time_limit_help: str) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help=time_limit_help)
    parser.add_argument("--threads", type=int, metavar="N", help="default: every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to work on too")
    add_json(parser)


def search_keywords(options: Namespace) -> dict[str, Any]:
    if options.scheduler:  # Dask logs a lost connection as tracebacks, and bnc says it in a line
        for part in ("client", "batched", "core", "utils"):
            logging.getLogger(f"distributed.{part}").disabled = True
    names = ("method", "time_limit", "gap", "threads", "scheduler")
    return {name: getattr(options, name) for name in names if name in options}
