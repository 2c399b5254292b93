"""Flags that several commands share."""

from argparse import ArgumentParser


def add_level(parser: ArgumentParser, required: bool) -> None:
    level = parser.add_mutually_exclusive_group(required=required)
    level.add_argument("--confidence", type=float, metavar="B", help="of the VaR, such as 0.995")
    level.add_argument("--return-period", type=float, metavar="R", help="in years, such as 200")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")
