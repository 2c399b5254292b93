"""Turn event loss tables into a long table of years, with secondary uncertainty."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli import data_flags
from bnc.cli.answer_flags import refuse_overwriting
from bnc.cli.options import add_json
from bnc.cli.terminal import print_json, print_text

logger = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="ELT", help="one table, or one for each contract"
    )
    parser.add_argument("--years", type=int, required=True, metavar="N", help="to simulate")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help=".csv, .csv.gz or .parquet"
    )
    add_json(parser)
    data_flags.add_table_flags(
        parser.add_argument_group("how to read the tables, where they do not show it"),
        "event, contract, rate, loss, deviation, cv, variance, independent, correlated or exposure",
        "sampled",
    )


def run(options: Namespace) -> int:
    from bnc.model.reading import Reading
    from bnc.results.files.years_file import require_years_path, write_years

    require_years_path(options.output)
    settings = data_flags.settings_of(options)
    simulation = bnc.simulate(options.files, seed=options.seed, **settings)
    refuse_overwriting(options, [*simulation.origin.paths])
    for warning in simulation.warnings:
        logger.warning(warning)
    write_years(simulation.to_table(), options.output)
    assert simulation.events is not None
    reading = Reading(simulation, used_labels=tuple(simulation.events.rows.labels.columns))
    if options.json:
        print_json({**simulation.to_dict(), "read": reading.to_dict()})
    else:
        print_text(f"{reading.summary()}\n\n{simulation.summary()}")
    return 0
