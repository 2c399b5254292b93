"""A bound from the big-M relaxation of a VaR, by cuts that each sum many scenarios.

If U_i is the most that scenario i can lose, it exceeds z by y_i ≥ (L_i x − z) / (U_i − z).
So for any set of scenarios, Σ mass_i (L_i x − z) / (U_i − z) is within the budget. Such a cut costs
one pass over the non-zeros, whatever the size of the table.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import reach, with_rows, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import worst_rows
from bnc.runtime.run import Run
from bnc.tolerances import AGGREGATED_CUT, SMALLEST_BIG_M

_TARGETS = 7
_CUTS_FOR_A_TARGET = 5
_CUTS_FOR_LIMITS = 20


def prove_least_var(run: Run) -> None:
    """Bisect between the bound and the incumbent, for the highest target that the cuts rule out."""
    if run.best is None:
        return
    low = run.bound
    high = run.objective
    x = run.best[: run.scaled.variables.width]
    for _ in range(_TARGETS):
        if run.is_over():
            return
        target = (low + high) / 2
        is_ruled_out, x = _rule_out(run, target, x)
        if is_ruled_out:
            low = target
        else:
            high = target
        run.prove(low)


def with_cuts_for_limits(run: Run) -> Polytope:
    """Return the region with cuts for the limits on VaRs, near where a linear cost is least."""
    scaled = run.scaled
    region = run.scaled.region
    limited = [risk for risk in scaled.var_risks if risk.limit is not None]
    if scaled.cost is None or not limited:
        return region
    lp = RegionLP(region)
    x = run.best
    for _ in range(_CUTS_FOR_LIMITS):
        if run.is_over() or (best := lp.maximiser(-scaled.cost)) is None:
            break
        run.offer(best)
        x = best if x is None else (x + best) / 2
        for risk in limited:
            row, most = _cut(risk, risk.threshold(np.nan), x)
            region = with_rows(region, row[None], -np.inf, most)
            lp.add_row(region.rows[-1], most)
    return region


def _rule_out(run: Run, target: float, x: Floats) -> tuple[bool, Floats]:
    """Tell whether every portfolio overspends at `target`, and give a point to go on from."""
    region = with_variables(run.scaled.variables.outer, -1.0, np.inf)  # the overspending
    lp = RegionLP(region)
    least_overspending = -1.0 * (np.arange(region.lower.size) == x.size)
    for _ in range(_CUTS_FOR_A_TARGET):
        row, most = _cut(run.scaled.var_risks[0], target, x)
        lp.add_row(np.append(row, -1.0), most)
        point, bound = lp.solve(least_overspending)
        is_ruled_out = bound < 0
        if is_ruled_out or point is None or run.clock.should_stop():
            return is_ruled_out, x
        x = (x + point[:-1]) / 2
    return False, x


def _cut(risk: ScaledVaR, threshold: float, x: Floats) -> tuple[Floats, float]:
    """Make the cut  row · x ≤ most  from the scenarios that exceed at `x`.

    It is scaled so that the budget is about 1.
    """
    big_m = np.maximum(risk.box_range[1] - threshold, SMALLEST_BIG_M)
    parts = (risk.row_losses(x) - threshold) / big_m
    rows = worst_rows(parts, risk.starts)
    rows = rows[parts[rows] > 0]
    scale = risk.tail.budget + 1
    weights = np.zeros(parts.size)
    weights[rows] = risk.row_masses[rows] / big_m[rows] / scale
    row = risk.table.combination(weights)
    most = risk.tail.budget / scale + threshold * weights.sum()
    terms = np.abs(row) @ reach(risk.variables.outer) + weights.sum() * risk.largest_loss
    return row, float(most + AGGREGATED_CUT * (terms + abs(most)))
