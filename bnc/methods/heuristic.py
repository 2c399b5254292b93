"""The methods without a proof. SciPy is slow to import, so each loads its own parts."""

import math

from bnc.heuristics.remote_contracts import try_remote_contracts
from bnc.methods.options import Options
from bnc.methods.seeding import local_search, quick_start, smooth_start
from bnc.runtime.run import Run

_PATIENCE = 200  # trials, without a time limit
_MOST_WORK = 6e10
# A short search comes before the smooth start, which may take seconds.
_FIRST_PATIENCE = 5
_FIRST_WORK = 1.5e9


def heuristic(run: Run, _: Options) -> None:
    """Search for a good portfolio by every means. With a time limit, use all of it."""
    search = local_search(run)
    quick_start(search)
    search.until_stale(_FIRST_PATIENCE, _FIRST_WORK)
    smooth_start(search)
    try_remote_contracts(search)
    if math.isinf(run.clock.time_limit):
        search.until_stale(_PATIENCE, _MOST_WORK)
    else:
        search.until_stale(math.inf, math.inf)


def gncp(run: Run, _: Options) -> None:
    """Run the gradual non-convexification of Xi, Coleman, Li and Tayal."""
    from bnc.heuristics.gncp import gradual_non_convexification

    gradual_non_convexification(run)


def smoothed(run: Run, options: Options) -> None:
    """Minimise the smoothed VaR of Gaivoronski and Pflug."""
    from bnc.heuristics.smoothed_var import minimise_smoothed_var

    minimise_smoothed_var(run, options.smoothing)
