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
    """Search from portfolios that write remote contracts, and return the local optima.

    It tries none of them, then each alone, and then each added to the best portfolio so far.
    """
    run = search.lp.run
    if run.best is None or run.is_over() or run.scaled.is_too_wide:
        return []
    remote = _remote_contracts(run.scaled.var_risks[0])
    if not remote:
        return []
    ends: list[Floats] = []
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
    """List the remote contracts. Those with the most to lose beyond the VaR come first."""
    variables = var_risk.variables
    tail_means = np.zeros(variables.share_units.size)  # 0 for a contract that is not remote
    for j in range(tail_means.size):
        losses = var_risk.by_scenario(var_risk.losses[:, j] * variables.region.upper[j])
        tail = losses[var_risk.tail.ranking(losses)]
        own_var = tail[-1]
        if own_var < _REMOTE * tail.mean():
            tail_means[j] = tail.mean()
    return [j for j in largest(tail_means, tail_means.size).tolist() if tail_means[j] > 0]
