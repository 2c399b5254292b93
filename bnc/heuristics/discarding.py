"""Iterated CVaR with discarding (Larsen, Mausser and Uryasev), as a local search."""

import math
import threading
from collections.abc import Callable

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_var import ScaledVaR
from bnc.heuristics.polish import LocalOptimum, polish
from bnc.heuristics.tail_lp import TailLP, Weights
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning

Rounder = Callable[[Floats], Floats | None]
"""From a portfolio that ignores the integer rules, to one nearby that keeps them."""

_PATIENCE = 40  # failed trials before a fresh start
_KEPT = (0.2, 0.9)  # the range of the fraction of discards that a trial keeps
_NOISE = 0.6  # on the logarithm of each scenario's weight
# The CVaR is over a tail this many times as wide as the VaR's. A narrow one is fitted to the
# very scenarios that are about to be discarded, and leads to worse portfolios.
_WIDENING = (4.0, 12.0)
_ROUNDING_WORK = 5e8
_ROUNDING_INTERVAL = 5


class DiscardingSearch:
    """A local search over which scenarios to let exceed the VaR.

    Each trial takes back some of a good portfolio's discards, and chooses again.

    With integer rules the trials ignore them, and `rounder` repairs the promising ones.
    """

    def __init__(self, run: Run, rounder: Rounder | None = None, seed: int = 0) -> None:
        self.work = 0.0
        self._run = run
        self._rounder = rounder
        self.lp = TailLP(run, run.scaled.variables.outer)
        self._focused: dict[ScaledVaR, TailLP] = {}
        self._random = np.random.default_rng(seed)
        self._local = LocalOptimum()
        self._failures = self._improvements = 0
        self._cuts_crawl = False
        if run.scaled.is_too_wide:  # it then only passes portfolios on
            self.work = math.inf
        self._lock = threading.RLock()

    def improve(self, x: Floats) -> None:
        """Polish a portfolio from elsewhere, and search on from there if it is the best."""
        run = self._run
        variables = self._run.scaled.variables
        if (run.offer(x) and self._cuts_crawl) or run.scaled.is_too_wide:
            return
        if not variables.steps.any():
            self.polish_from(x)
            return
        self._polish_with_integers_fixed(x)
        # With fine steps, a search would otherwise creep down one step at a time.
        self._improvements += 1
        if self._improvements % _ROUNDING_INTERVAL == 0:
            self._round(x)

    def polish_from(self, x: Floats) -> None:
        """As `improve`, for a point that need not keep any constraint or rule."""
        with self._lock:
            self._consider(x)

    def _polish_with_integers_fixed(self, x: Floats) -> None:
        variables = self._run.scaled.variables
        point = variables.point_of(variables.shares_of(x))
        if x.size == point.size:
            point[variables.width :] = x[variables.width :]
        polish(TailLP(self._run, variables.with_integers_fixed(point)), point)

    def _round(self, x: Floats) -> None:
        if self._rounder and self._run.scaled.var_risks:
            self.work += _ROUNDING_WORK
            if (rounded := self._rounder(x)) is not None:
                self._run.offer(rounded)
                self._polish_with_integers_fixed(rounded)

    def trial(self) -> None:
        """Take back some discards of the local optimum, and choose them again."""
        if not tuning().uses_heuristics:
            self.work += _ROUNDING_WORK  # so that loops over trials come to an end
            return
        with self._lock:
            if self._failures >= _PATIENCE:
                self._local = LocalOptimum()
            lp = self._lp_for_a_trial()
            work = lp.work
            x = self._discard_gradually(lp) if self._run.scaled.var_risks else lp.region.lower
            self.work += lp.work - work
            self._consider(x)

    def try_least_cvar(self, widening: float) -> None:
        """Start from the least CVaR of a tail so many times as wide as the VaR objective's."""
        with self._lock:
            work = self.lp.work
            nothing = np.zeros(0, dtype=np.int64)
            weights: Weights = {
                risk: _tail_weights(risk, nothing, widening)[risk.scenario_of]
                for risk in self._run.scaled.var_risks
            }
            self.lp.solve(weights)
            self._run.offer(x := self.lp.point())
            self.work += self.lp.work - work
            self._consider(x)

    def until_stale(
        self, patience: float, most_work: float, ends: list[Floats] | None = None
    ) -> None:
        """Make trials until `patience` in a row have not helped, or the work is used up.

        Each trial's local optimum is added to `ends`.
        """
        run = self._run
        stale = 0
        while stale < patience and self.work < most_work and not run.is_over():
            former = run.target
            self.trial()
            if ends is not None:
                ends.append(self.lp.point())
            stale = 0 if run.objective <= former < math.inf and run.target < former else stale + 1

    def _consider(self, x: Floats) -> None:
        work = self.lp.work
        local = polish(self.lp, x)
        self.work += self.lp.work - work
        self._cuts_crawl = not self.lp.has_converged
        self._failures += 1
        if not local.beats(self._local):
            return
        self._local = local
        self._failures = 0
        if self._rounder and local.value < self._run.target:
            self._round(self.lp.point())

    def _lp_for_a_trial(self) -> TailLP:
        """Under another objective, ask for less of one VaR at no cost to that objective."""
        scaled = self._run.scaled
        if not scaled.var_risks or scaled.var_risks[0].limit is None:
            return self.lp
        var_risk = scaled.var_risks[self._random.integers(len(scaled.var_risks))]
        if var_risk not in self._focused:
            self._focused[var_risk] = TailLP(self._run, self.lp.region, var_risk)
        feasible = self._local.overrun <= 1e-9
        self._focused[var_risk].cutoff = self._local.value if feasible else self._run.objective
        return self._focused[var_risk]

    def _discard_gradually(self, lp: TailLP) -> Floats:
        """Minimise the CVaR of the rest, discard the worse half of its tail, and repeat."""
        var_risks = self._run.scaled.var_risks
        random = self._random
        keep = random.uniform(*_KEPT)
        widening = random.uniform(*_WIDENING)
        discarded = {}
        noise = {}
        for var_risk in var_risks:
            former = self._local.discarded.get(var_risk, np.zeros(0, dtype=np.int64))
            discarded[var_risk] = former[random.random(former.size) < keep]
            noise[var_risk] = np.exp(_NOISE * random.standard_normal(var_risk.tail.masses.size))
            noise[var_risk] *= 1.0 if var_risk is lp.focus else widening * math.exp(random.normal())
        while True:
            weights: Weights = {
                c: (noise[c] * _tail_weights(c, discarded[c], widening))[c.scenario_of]
                for c in var_risks
            }
            x = lp.solve(weights)
            longest = 0
            for var_risk in var_risks:
                losses = var_risk.by_scenario(lp.row_losses[var_risk]).copy()
                losses[discarded[var_risk]] = np.inf
                tail = var_risk.tail.ranking(losses)[discarded[var_risk].size : -1]
                discarded[var_risk] = np.append(discarded[var_risk], tail[: (tail.size + 1) // 2])
                longest = max(longest, tail.size)
            if longest <= 1 or self._run.clock.should_stop():
                return x


def _tail_weights(var_risk: ScaledVaR, discarded: Ints, widening: float) -> Floats:
    masses = var_risk.tail.masses
    budget = var_risk.tail.budget
    left = budget - masses[discarded].sum() + masses[masses > 0].min()
    weights: Floats = masses / min(widening * left, (budget + masses.sum()) / 2)
    weights[discarded] = 0.0
    return weights
