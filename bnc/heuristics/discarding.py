"""Iterated CVaR with discarding (Larsen, Mausser and Uryasev), as a local search."""

import math

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.core.run import Run
from bnc.heuristics.polish import polish
from bnc.heuristics.tail_lp import TailLP

_PATIENCE = 40  # failed trials before a fresh start
_KEPT = (0.2, 0.9)  # the range of the fraction of discards that a trial keeps
_NOISE = 0.6  # on the logarithm of each scenario's weight
# The CVaR is over a tail this many times as wide as the VaR's. A narrow one is fitted to the
# very scenarios that are about to be discarded, and leads to worse portfolios.
_WIDENING = (4.0, 12.0)
_FIRST_PATIENCE = 10


class DiscardingSearch:
    """Each trial takes back some of a good portfolio's discards, and chooses again."""

    def __init__(self, run: Run) -> None:
        self.lp = TailLP(run)
        self._run = run
        self._tail = run.program.tail
        self._random = np.random.default_rng(0)
        self._value = math.inf
        self._discarded = np.zeros(0, dtype=np.int64)
        self._failures = 0

    def improve(self, x: Floats) -> None:
        """Polish a portfolio from elsewhere, and search on from there if it is the best."""
        self._run.offer(x)
        self._consider(self._run.program.losses_at(x))

    def trial(self) -> None:
        if self._failures >= _PATIENCE:
            self._value, self._discarded = math.inf, self._discarded[:0]
        kept = self._random.random(self._discarded.size) < self._random.uniform(*_KEPT)
        noise = np.exp(_NOISE * self._random.standard_normal(self._tail.masses.size))
        self._consider(self._discard_gradually(self._discarded[kept], noise))

    def _consider(self, losses: Floats) -> None:
        value, losses = polish(self.lp, losses)
        self._failures += 1
        if value < self._value - 1e-9 * abs(value):
            self._value, self._discarded = value, self._tail.ranking(losses)[:-1]
            self._failures = 0

    def _discard_gradually(self, discarded: Ints, noise: Floats) -> Floats:
        """Minimise the CVaR of the rest, discard the worse half of its tail, and repeat."""
        masses, budget = self._tail.masses, self._tail.budget
        lightest = masses[self._run.program.possible].min()
        widening, widest = self._random.uniform(*_WIDENING), (budget + masses.sum()) / 2
        while True:
            left = budget - masses[discarded].sum()
            weights = noise * masses / min(widening * (left + lightest), widest)
            weights[discarded] = 0.0
            losses = self.lp.solve(weights)
            remaining = losses.copy()
            remaining[discarded] = np.inf
            tail = self._tail.ranking(remaining)[discarded.size : -1]
            if tail.size <= 1 or self._run.clock.should_stop():
                return losses
            discarded = np.concatenate([discarded, tail[: (tail.size + 1) // 2]])


def first_portfolio(run: Run) -> DiscardingSearch:
    """Give the run a good incumbent, and return the search so that it can go on later."""
    search, stale = DiscardingSearch(run), 0
    while stale < _FIRST_PATIENCE and not run.is_over():
        former = run.objective
        search.trial()
        stale = 0 if run.objective < former - run.tolerance(run.objective) else stale + 1
    return search
