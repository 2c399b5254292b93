"""Which scenarios can exceed in a portfolio that meets a target T, and by how much."""

import math
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.pairs import Pairs
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.big_m.pair_bounds import heaviest_first, loss_range, one_for_each_scenario, tighten

_WORK_PER_PRODUCT = 20.0  # in the units of the subtree search
_PARTNERS_PER_EXCEEDANCE = 10  # light scenarios seldom help, and would make screening quadratic
_FEWEST_PARTNERS = 200
_QUANTILE_ROWS = 1000  # the fewest that a quantile bound looks at
_LP_WORK = 15  # in products of a row
# Each pivot needs over k partners, and k grows with the table. Beyond some seconds' work, rows
# keep the bounds that they have on their own.
_MOST_WORK = 1e10


@dataclass(frozen=True, eq=False)
class Screening:
    """Bounds on each row's loss, in every portfolio with an objective of some target or less.

    They hold for every lower target too. A row whose upper bound is below the threshold can
    never exceed, and the search leaves it out.
    """

    var_risk: ScaledVaR
    least: Floats
    loss_upper_bounds: Floats

    @classmethod
    def of(cls, run: Run, var_risk: ScaledVaR) -> "Screening":
        """Bound each row's loss by the linear constraints alone, at the run's target."""
        region = run.scaled.region_within(run.target)
        least, most = loss_range(run, var_risk.losses, var_risk.box_range, region)
        if var_risk.limit is None:
            run.prove(var_risk.tail.value_at_risk(var_risk.by_scenario(least)))
        impossible = var_risk.row_masses == 0
        least[impossible] = most[impossible] = -np.inf
        return cls(var_risk, least, most)

    def reaching(self, threshold: float) -> Ints:
        """Return the rows whose loss may be `threshold` or more."""
        return np.flatnonzero((self.loss_upper_bounds >= threshold) | (self.least >= threshold))

    def tightened(
        self, run: Run, target: float, rows: Flags, among: Flags, budget: float
    ) -> tuple["Screening", float]:
        """Tighten the bounds on `rows` by pairs, and return the new screening and the work.

        `target` may be no higher than before. The new bounds hold wherever the scenarios of the
        rows `among` exceed by a mass of `budget` at most.
        """
        var_risk = self.var_risk
        threshold = self.var_risk.threshold(target)
        reaching = heaviest_first(self.reaching(threshold), self.least, self.loss_upper_bounds)
        pivots = reaching[rows[reaching]]
        width = var_risk.losses.shape[1]
        exceeding = var_risk.tail.most_exceeding * (budget + 1) / (var_risk.tail.budget + 1)
        most = max(_FEWEST_PARTNERS, int(_PARTNERS_PER_EXCEEDANCE * exceeding))
        partners = one_for_each_scenario(var_risk, reaching[among[reaching]])[:most]
        work = pivots.size * (_LP_WORK * (exceeding + 1) + partners.size) * width
        rows_for_tail = tuning().rows_per_exceedance_for_pairs * exceeding
        has_many_rows = pivots.size > max(tuning().fewest_rows_for_pairs, rows_for_tail)
        if work > _MOST_WORK or budget < 0 or not has_many_rows:
            return self, 0.0
        pairs = Pairs(
            losses=var_risk.losses,
            masses=var_risk.row_masses,
            budget=budget,
            partners=partners,
            least=self.least,
            relative=False,
            target=threshold,
        )
        bounds = self.loss_upper_bounds.copy()
        tighten(run, pairs, run.scaled.region_within(target), pivots[::-1], bounds)
        return Screening(var_risk, self.least, bounds), _WORK_PER_PRODUCT * work


def prove_by_quantiles(run: Run) -> None:
    """Bound a linear objective under each VaR limit, before any search.

    The bound is the (k+1)-th worst of the optima that each scenario's row allows on its own.
    """
    cost = run.scaled.cost
    if cost is not None and not cost[run.scaled.variables.width :].any():
        for var_risk in run.scaled.var_risks:
            run.prove(_quantile_bound(run, var_risk, cost))


def _quantile_bound(run: Run, var_risk: ScaledVaR, cost: Floats) -> float:
    """Bound the cost under one VaR limit, by pairs in which minus the cost is the only pivot."""
    least, most = var_risk.box_range
    target = run.target
    rows = one_for_each_scenario(var_risk, heaviest_first(np.arange(least.size), least, most))
    rows = rows[: max(_QUANTILE_ROWS, 4 * var_risk.tail.most_exceeding)]
    pivot = rows.size
    pairs = Pairs(
        losses=np.vstack([var_risk.losses[rows], -cost[: run.scaled.variables.width]]),
        masses=np.append(var_risk.row_masses[rows], 0.0),
        budget=var_risk.tail.budget,
        partners=np.arange(rows.size),
        least=np.append(least[rows], 0.0),
        relative=False,
        target=var_risk.threshold(math.nan),
    )
    gains = np.full(rows.size + 1, np.inf)
    tighten(run, pairs, run.scaled.region_within(target), np.array([pivot]), gains)
    return min(-gains[pivot], target)
