"""From a problem to the portfolio that is expected to do best on new years."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bnc.blas import one_blas_thread
from bnc.errors import InputError, require_number, require_whole_number
from bnc.kernels.warm_up import Kernels
from bnc.methods.options import Options
from bnc.methods.plan import method_for
from bnc.model.measures import Ratio
from bnc.model.problem import Problem, problem_data, warnings_of, with_scenarios
from bnc.recommendation.conclusion import as_ratio, recommendation_of
from bnc.recommendation.fitting import prove_bound
from bnc.recommendation.folds import folds_of, on_fresh_years
from bnc.recommendation.study import Study
from bnc.results.hold_out import more_years
from bnc.results.recommendation import Recommendation
from bnc.solver.arguments import checked_problem
from bnc.solver.set_up import set_up

logger = logging.getLogger(__name__)

_RATIO_TIME = 0.3  # of a time limit, for the solve that finds the best rate


def recommend(
    problem: Problem,
    *,
    assurance: float = 0.9,
    time_limit: float | None = None,
    seed: int = 0,
    fresh_years: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Recommendation:
    """Find the portfolio that is expected to do best on new years, and state its risk on them.

    Several ways to fit a portfolio are compared by cross-validation. The chosen one is fitted to
    all the years, and meets every constraint and share rule on them. The time limit and Ctrl-C end
    the run early, with what has been tested so far.

    Args:
        problem: From `bnc.read` or `bnc.Problem`, with a VaR or CVaR as its objective or a limit.
        assurance: Each limit on a VaR or CVaR is tightened until it holds on new years with about
            this probability, from 0.5 to below 1.
        time_limit: In seconds, for the whole run. Default: none.
        seed: Of the folds. It fixes the answer, unless the time limit cuts the run short.
        fresh_years: Where years are simulated from event loss tables: test the folds on so many
            newly drawn years. Ten times the given years make the intervals a third as wide.
        threads: How many folds are fitted at once. Default: one for each available core.
        scheduler: A Dask client, or its scheduler's address, whose workers fit folds too.
        progress: Called with the name of the step, the jobs that are done and the jobs it has.

    Returns:
        The shares, with their figures on the given years and on new ones, and the candidates.

    Raises:
        InputError: If the years are too few, or a quantity cannot be split by year.
    """
    resolved = checked_problem(problem)
    if not 0.5 <= require_number(assurance, "the assurance", 0.9) < 1:
        raise InputError(
            f"the assurance is {assurance:g}, but must be from 0.5 to below 1. Write 0.9 for 90%."
        )
    folds = folds_of(problem, require_whole_number(seed, "the seed", 0))
    test = problem
    if fresh_years is not None:
        given_years = problem_data(problem).scenarios.years
        count = require_whole_number(fresh_years, "fresh_years", given_years)
        test = with_scenarios(problem, more_years(problem, count, seed=seed))
        folds = on_fresh_years(folds, count)
    warnings = warnings_of(problem)
    for warning in warnings:
        logger.warning(warning)
    kernels = method_for(resolved, "auto", Options()).kernels(resolved) | Kernels.VAR
    with set_up(time_limit, 0.0, threads, scheduler, kernels) as resources, one_blas_thread():
        resources = replace(resources, clock=resources.new_clock())
        solved = None
        rate = 1.0
        if isinstance(resolved.objective, Ratio):
            seconds = _RATIO_TIME * resources.clock.time_limit
            solved = prove_bound(resolved, [], seconds, resources.clock)
            if solved.objective is not None and solved.objective > 0:
                rate = solved.objective
        study = Study(problem, test, rate, folds, float(assurance), resources, progress)
        with suppress(KeyboardInterrupt):  # the second Ctrl-C, which has stopped the clock too
            study.run(solved)
        recommendation = recommendation_of(study)
        if solved is not None:
            recommendation = as_ratio(recommendation, study, solved)
        return resources.with_warnings(recommendation, warnings)
