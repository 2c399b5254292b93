"""From a problem to a result."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bnc.arrays import Floats
from bnc.core.clock import Clock
from bnc.core.program import program_of, region_of
from bnc.core.run import Run
from bnc.core.watcher import watching
from bnc.engine.region_lp import RegionLP, recession_box, with_implied_bounds
from bnc.errors import InputError, listing, require_number, require_whole_number
from bnc.kernels.box_lp import Polytope
from bnc.kernels.warm_up import warm_up
from bnc.methods.conclusion import Conclusion, explain_infeasibility
from bnc.methods.registry import Method, method_for
from bnc.model.problem import Problem, warnings_of
from bnc.model.result import Progress, Result, Status

logger = logging.getLogger(__name__)

_LARGEST_SHARE = 1e15


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find the best portfolio, and prove it.

    The time limit and Ctrl-C end the search early, with the best portfolio so far and a true
    bound. `result.stopped` tells which.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        method: A method's name.
        time_limit: In seconds, not counting the compilation on the first run. Default: none.
        gap: The relative distance between objective and bound that counts as a proof.
        threads: Default: every available core.
        progress: Called about ten times a second, from another thread.

    Raises:
        InputError: If an argument is invalid, or the method cannot handle the problem.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not {type(problem).__name__}. Make one with bnc.read(path)."
        )
    search = method_for(problem, method)
    clock, gap = Clock(_checked_time_limit(time_limit)), _checked_gap(gap)
    threads = _cores() if threads is None else require_whole_number(threads, "threads", least=1)
    conclusion = Conclusion(problem, method, clock, warnings_of(problem))
    for warning in conclusion.warnings:
        logger.warning(warning)

    def run_over(
        region: Polytope, start: Floats, watcher: Callable[[Progress], object] | None
    ) -> Run:
        warm_up()
        clock.start_limit()
        run = Run(program_of(problem, region), clock, gap, min(threads, _cores()))
        _search(run, search, start, watcher)
        return run

    region = region_of(problem)
    start = RegionLP(region).point()
    if start is None:
        conclusion.warnings.append(explain_infeasibility(problem, region))
        logger.warning(conclusion.warnings[-1])
        return conclusion.without_solution(Status.INFEASIBLE)
    region = with_implied_bounds(region)
    endless = np.maximum(-region.lower, region.upper) > _LARGEST_SHARE
    if not endless.any():
        return conclusion.of(run_over(region, start, progress))
    # VaR scales with the shares, so a direction with a negative VaR improves it for ever.
    directions = run_over(recession_box(region), 0 * start, None)
    if directions.objective < -1e-6 * directions.program.smallest_risk:
        return conclusion.without_solution(Status.UNBOUNDED)
    if clock.stopped:
        return conclusion.without_solution(Status.NO_SOLUTION)
    raise InputError(
        f"nothing limits the share of {listing(np.array(problem.names)[endless])}, and a proof "
        f"needs limits. Give min_share and max_share values within ±{_LARGEST_SHARE:g}."
    )


def _search(
    run: Run, search: Method, start: Floats, progress: Callable[[Progress], object] | None
) -> None:
    def tick() -> None:
        if progress:
            progress(run.progress())

    run.offer(start / run.program.share_units)
    run.prove(run.program.natural_bound)
    with suppress(KeyboardInterrupt), watching(run.clock, tick):
        try:
            search(run)
        except KeyboardInterrupt:
            run.clock.stop("interrupt")


def _checked_time_limit(time_limit: float | None) -> float | None:
    if time_limit is not None and require_number(time_limit, "the time limit", 60) < 0:
        raise InputError(f"the time limit is {time_limit}, but must be 0 seconds or more.")
    return time_limit


def _checked_gap(gap: float) -> float:
    if not 0 <= require_number(gap, "the gap", 1e-4) < 1:
        raise InputError(f"the gap is {gap}, but must be from 0 to below 1. Write 0.01 for 1%.")
    return float(gap)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
