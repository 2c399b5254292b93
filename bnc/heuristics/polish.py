"""Descend to a local minimum of the VaR."""

import math

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.tail_lp import TailLP

_ENFORCED = 2.0  # the multipliers of the rows sum to 1, so any weight above 1 is as good as ∞


def polish(lp: TailLP, losses: Floats) -> tuple[float, Floats]:
    """Drop the worst scenarios, minimise the largest of the others, and repeat.

    Starts from the (m,) `losses` of any portfolio. Offers the end point to the run, and
    returns its VaR and losses.
    """
    run, tail = lp.run, lp.run.program.tail
    ranking, value = tail.ranking(losses), math.inf
    while True:
        weights = np.where(tail.masses > 0, _ENFORCED, 0.0)
        weights[ranking[:-1]] = 0.0
        losses = lp.solve(weights)
        former_dropped, former_value = set(ranking[:-1].tolist()), value
        ranking = tail.ranking(losses)
        value = float(losses[ranking[-1]])
        settled = value >= former_value - 1e-9 * abs(value)
        if settled or former_dropped == set(ranking[:-1].tolist()) or run.clock.should_stop():
            break
    if value < run.objective + 1e-9 * (1 + abs(value)):
        run.offer(lp.point())
    return value, losses
