"""The first incumbent of an exact method."""

from functools import partial

from bnc.core.run import Run
from bnc.engine.rounding import round_near
from bnc.heuristics.discarding import DiscardingSearch
from bnc.heuristics.least_cvar import least_cvar

_PATIENCE = 10


def local_search(run: Run) -> DiscardingSearch:
    has_integers = run.program.variables.steps.any()
    return DiscardingSearch(run, partial(round_near, run) if has_integers else None)


def seeded_search(run: Run) -> DiscardingSearch:
    """Give the run a good incumbent, and return the search so that it can go on later."""
    search = local_search(run)
    if run.best is not None and run.program.chances:
        search.improve(run.best)
    if run.program.chances:
        search.until_stale(_PATIENCE)
    else:
        least_cvar(search)
    return search
