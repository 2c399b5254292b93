"""Flags that several commands share."""

from argparse import ArgumentParser


def add_confidence_level(parser: ArgumentParser, required: bool) -> None:
    level = parser.add_mutually_exclusive_group(required=required)
    level.add_argument("--confidence", type=float, metavar="B", help="of the VaR, such as 0.995")
    level.add_argument("--return-period", type=float, metavar="R", help="in years, such as 200")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")


def add_basis(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--basis",
        choices=("aggregate", "occurrence"),
        help="a year's loss is the sum of its events (AEP, the default), or the largest (OEP)",
    )
