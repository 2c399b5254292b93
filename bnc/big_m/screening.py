"""Which scenarios can exceed in a portfolio that meets a target T, and by how much."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.big_m.pair_bounds import heaviest_first, loss_range, one_for_each_scenario, tighten
from bnc.formulation.polytopes import with_rows
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.box_lp import Polytope
from bnc.kernels.pairs import Pairs
from bnc.model.risk import largest
from bnc.runtime.run import Run

_WORTH_REPEATING = 0.005  # a relative fall in the target
_PARTNERS_PER_EXCEEDANCE = 30  # light scenarios seldom help, and would make screening quadratic
_FEWEST_PARTNERS = 600
_LP_WORK = 15  # in products of a row
# Each pivot needs over k partners, and k grows with the table. Beyond some seconds' work, rows
# keep the bounds that they have on their own.
_MOST_WORK = 1e10


@dataclass(frozen=True, eq=False)
class Screening:
    """Bounds on each row's loss, in every portfolio with an objective of `target` or less.

    They hold for every lower target too. A row whose upper bound is below the threshold can
    never exceed, and the search leaves it out.
    """

    var_risk: ScaledVaR
    least: Floats
    loss_upper_bounds: Floats
    target: float
    work: float = 0.0  # roughly what the last tightening cost

    @classmethod
    def of(cls, run: Run, var_risk: ScaledVaR) -> "Screening":
        least, most = loss_range(run, var_risk, _region(run, run.target))
        if var_risk.limit is None:
            run.prove(var_risk.tail.value_at_risk(var_risk.by_scenario(least)))
        impossible = var_risk.row_masses == 0
        least[impossible] = most[impossible] = -np.inf
        return cls(var_risk, least, most, math.inf)

    def reaching(self, threshold: float) -> Ints:
        """The rows whose loss may be `threshold` or more."""
        return np.flatnonzero((self.loss_upper_bounds >= threshold) | (self.least >= threshold))

    def relaxed(self, x: Floats, threshold: float, most: int) -> "Screening":
        """Without all but the `most` rows that are worst at `x`. Good for bounds alone."""
        if self.reaching(threshold).size <= most:
            return self
        loss_upper_bounds, kept = (
            np.full(self.loss_upper_bounds.size, -np.inf),
            largest(self.var_risk.row_losses(x), most),
        )
        loss_upper_bounds[kept] = self.loss_upper_bounds[kept]
        return replace(self, loss_upper_bounds=loss_upper_bounds)

    def tightened(self, run: Run, target: float) -> "Screening":
        """The screening for a `target` at or below this one's."""
        if self.target - target <= _WORTH_REPEATING * abs(target):
            return replace(self, work=0.0)
        var_risk, threshold = self.var_risk, self.var_risk.threshold(target)
        pivots = heaviest_first(self.reaching(threshold), self.least, self.loss_upper_bounds)
        most = max(_FEWEST_PARTNERS, _PARTNERS_PER_EXCEEDANCE * var_risk.tail.most_exceeding)
        partners = one_for_each_scenario(var_risk, pivots)[:most]
        each = (
            _LP_WORK * (var_risk.tail.most_exceeding + 1) + partners.size
        ) * var_risk.losses.shape[1]
        if pivots.size * each > _MOST_WORK:
            return replace(self, work=0.0)
        pairs = Pairs(
            var_risk.losses,
            var_risk.row_masses,
            var_risk.tail.budget,
            partners,
            self.least,
            False,
            threshold,
        )
        loss_upper_bounds = self.loss_upper_bounds.copy()
        tighten(run, pairs, _region(run, target), pivots[::-1], loss_upper_bounds)
        work = (
            20.0
            * partners.size
            * np.count_nonzero(loss_upper_bounds >= threshold)
            * var_risk.losses.shape[1]
        )
        return Screening(var_risk, self.least, loss_upper_bounds, target, work)


def _region(run: Run, target: float) -> Polytope:
    """A linear objective's cutoff is one more row."""
    cost, variables = run.scaled.cost, run.scaled.variables
    if cost is None or cost[variables.width :].any():
        return variables.outer
    return with_rows(variables.outer, cost[None, : variables.width], -np.inf, target)
