"""The first incumbent of an exact method."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bnc.heuristics.discarding import DiscardingSearch
from bnc.heuristics.least_cvar import least_cvar
from bnc.methods.requirements import continuous, linear, one_row_each, one_var
from bnc.model.named_risks import risks_of
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.scip.rounding import round_near, round_to_nearest

_PATIENCE = 10
_MOST_WORK = 3e9
MOST_STARTS = 3
_LONG_TAIL = 200  # scenarios
_LARGE_TABLE = 4_000_000  # cells
_CVAR_WIDENINGS = (4.0, 2.0, 8.0)  # times the VaR's tail
# As parts of the VaR's bandwidth. The first is so wide that the problem is nearly convex.
_SMOOTHINGS = [1.6 * 0.6**stage for stage in range(11)]


class SeededSearch(NamedTuple):
    """An exact method that has its first portfolio. `plan.carry_out` decides if it goes on."""

    finish: Callable[[], None]
    needs_scip: bool = False  # for the user's plugins or parameters, however the data is scaled


def local_search(run: Run) -> DiscardingSearch:
    has_integers = run.scaled.variables.steps.any()
    return DiscardingSearch(run, partial(round_near, run) if has_integers else None)


def seeded_search(run: Run) -> DiscardingSearch:
    """Give the run a good incumbent, and return the search so that it can go on later."""
    search = local_search(run)
    seed(search)
    return search


def seed(search: DiscardingSearch) -> None:
    scaled = search.lp.run.scaled
    if scaled.is_too_wide or not tuning().uses_heuristics:
        return
    if not scaled.var_risks:
        least_cvar(search)
        return
    for shares in search.lp.run.warm_start.portfolios[-MOST_STARTS:]:
        search.improve(scaled.variables.point_of(shares))
    quick_start(search)
    var_risk = scaled.var_risks[0]
    if var_risk.cells > _LARGE_TABLE or var_risk.tail.most_exceeding > _LONG_TAIL:
        smooth_start(search)
    search.until_stale(_PATIENCE, _MOST_WORK)


def quick_start(search: DiscardingSearch) -> None:
    """A few LPs, which on most books come within a percent or two of the optimum."""
    run = search.lp.run
    if run.scaled.is_too_wide:
        return
    if run.scaled.resolved.minimises_var:
        for widening in _CVAR_WIDENINGS:
            if not run.is_over():
                search.try_least_cvar(widening)
    if not run.is_over():
        search.trial()


def smooth_start(search: DiscardingSearch) -> None:
    """Follow a smoothed VaR as its smoothing falls. On a long tail that beats any few LPs."""
    run = search.lp.run
    resolved = run.scaled.resolved
    has_obstacle = any(check(resolved) for check in (one_var, linear, continuous, one_row_each))
    if has_obstacle or run.is_over():
        return
    # SciPy is slow to import.
    from bnc.heuristics.smoothed_problem import ROUGH, central_shares, follow_smoothings

    risks = risks_of(resolved)
    start = central_shares(run)
    for shares in follow_smoothings(run, risks, start, _SMOOTHINGS, round_to_nearest, ROUGH):
        search.improve(run.scaled.variables.point_of(shares))
