"""Starts for a local search that write remote contracts in full.

A contract whose large losses all fit beyond the VaR adds nothing to it at a large share, and much
at a small one. No small step leads from one to the other.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_var import ScaledVaR
from bnc.heuristics.discarding import DiscardingSearch
from bnc.model.risk import largest

_REMOTE = 0.1  # a contract is remote if its own VaR is below this part of its mean loss beyond
_MOST_TRIED = 12


def try_remote_contracts(search: DiscardingSearch) -> list[Floats]:
    """Polish portfolios with none of the remote contracts, with each alone, and with each added
    to the best so far. Returns the local optima."""
    run = search.lp.run
    ends = list[Floats]()
    if run.best is None or run.is_over() or run.scaled.is_too_wide:
        return ends
    if not (remote := _remote_contracts(run.scaled.var_risks[0])):
        return ends
    region = run.scaled.region
    without = run.best.copy()
    without[remote] = np.clip(0.0, region.lower, region.upper)[remote]

    def polish(base: Floats, written: list[int]) -> None:
        if not run.is_over():
            x = base.copy()
            x[written] = region.upper[written]
            search.polish_from(x[: run.scaled.variables.width])
            ends.append(search.lp.point())

    polish(without, [])
    for j in remote[:_MOST_TRIED]:
        polish(without, [j])
    for j in remote[:_MOST_TRIED]:
        if run.best[j] < region.upper[j]:
            polish(run.best, [j])
    return ends


def _remote_contracts(var_risk: ScaledVaR) -> list[int]:
    """Those with the most to lose beyond the VaR come first."""
    beyond = np.zeros(var_risk.variables.share_units.size)
    for j in range(beyond.size):
        losses = var_risk.by_scenario(var_risk.losses[:, j] * var_risk.variables.region.upper[j])
        ranked = losses[var_risk.tail.ranking(losses)]
        if ranked[-1] < _REMOTE * ranked.mean():
            beyond[j] = ranked.mean()
    return [j for j in largest(beyond, beyond.size).tolist() if beyond[j] > 0]
