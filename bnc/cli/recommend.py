"""Find the shares that are expected to do best on new years, and state their risk on them."""

from argparse import ArgumentParser, Namespace

import bnc
from bnc.cli import answer_flags, problem_flags
from bnc.cli.search_flags import add_resource_flags, search_keywords
from bnc.cli.terminal import live_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--assurance",
        type=float,
        default=0.9,
        metavar="P",
        help="the probability that a VaR or CVaR limit holds on new years (default: 0.9)",
    )
    add_resource_flags(parser, "stop with what has been tested so far")
    problem_flags.add_arguments(parser)
    answer_flags.add_arguments(parser)


def run(options: Namespace) -> int:
    # the folds are tested on them
    fresh_years = options.fresh_years
    options.fresh_years = None
    request = answer_flags.request_of(options)
    with live_progress("{}: {} of {} done".format) as progress:
        recommendation = bnc.recommend(
            request.problem,
            assurance=options.assurance,
            seed=options.seed or 0,
            fresh_years=fresh_years,
            progress=progress,
            **search_keywords(options),
        )
    return request.answer(recommendation)
