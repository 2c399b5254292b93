"""The first incumbent of an exact method."""

from functools import partial

from bnc.heuristics.discarding import DiscardingSearch
from bnc.heuristics.least_cvar import least_cvar
from bnc.methods.requirements import SMOOTH
from bnc.runtime.run import Run
from bnc.scip.rounding import round_near

_PATIENCE = 10
_MOST_WORK = 3e9
MOST_STARTS = 3
_LONG_TAIL = 200  # scenarios
_LARGE_TABLE = 1_000_000  # cells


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
    if not scaled.var_risks:
        least_cvar(search)
        return
    var_risk = scaled.var_risks[0]
    if var_risk.losses.size > _LARGE_TABLE or var_risk.tail.most_exceeding > _LONG_TAIL:
        smooth_start(search)
    for shares in search.lp.run.warm_start.portfolios[-MOST_STARTS:]:
        search.improve(scaled.variables.point_of(shares))
    search.until_stale(_PATIENCE, _MOST_WORK)


def smooth_start(search: DiscardingSearch) -> None:
    """Where it applies, GNCP gets a good portfolio long before any LP does on a large table."""
    run = search.lp.run
    if not any(check(run.scaled.resolved) for check in SMOOTH):
        from bnc.heuristics.gncp import gradual_non_convexification  # SciPy is slow to import

        search.improve(gradual_non_convexification(run))
