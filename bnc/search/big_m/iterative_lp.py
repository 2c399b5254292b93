"""The iterative big-M tightening of Qiu, Ahmed, Dey and Wolsey."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import with_rows, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.box_lp import Polytope
from bnc.runtime.run import Run
from bnc.tolerances import BUDGET_ROW_SLACK, SMALLEST_BIG_M, ZERO_BIG_M


def tightened_by_lp(run: Run, var_risk: ScaledVaR, big_m: Floats, rounds: int) -> Floats:
    """Return big-Ms that are tightened by one LP for each row and round.

    M_r = max L_r x − z over the relaxed big-M model, with the scenario's y at 1 and z no worse than
    the target. Each round starts from the last one's M.
    """
    big_m = big_m.copy()
    width = var_risk.losses.shape[1]
    for _ in range(rounds):
        rows = np.flatnonzero((big_m >= 0) & (var_risk.row_masses > 0))
        scenarios, column = np.unique(var_risk.scenario_of[rows], return_inverse=True)
        lp = RegionLP(_relaxation(run, var_risk, rows, big_m[rows], scenarios, column))
        for row, y in zip(rows.tolist(), (width + 1 + column).tolist(), strict=True):
            if run.clock.should_stop():
                return big_m
            objective = np.concatenate([var_risk.losses[row], [-1], np.zeros(scenarios.size)])
            with lp.fixing(y, 1.0):
                excess = lp.upper_bound(objective)
            # Below 0, it shows that the row holds whatever its y is. So the row stays.
            big_m[row] = min(big_m[row], max(excess, 0.0))
    return big_m


def _relaxation(
    run: Run, var_risk: ScaledVaR, rows: Ints, big_m: Floats, scenarios: Ints, column: Ints
) -> Polytope:
    """Build the LP relaxation of the big-M model, over x, z and a y for each of `scenarios`.

    It has L_r x − z ≤ M_r y for each of `rows`, whose y is given by `column`, and the budget.
    """
    outer = run.scaled.variables.outer
    count = scenarios.size
    region = with_variables(outer, var_risk.threshold(run.bound), var_risk.threshold(run.target))
    region = with_variables(region, np.zeros(count), np.ones(count))
    on_y = np.zeros((rows.size, count))
    on_y[np.arange(rows.size), column] = -np.maximum(big_m, SMALLEST_BIG_M) * (big_m > ZERO_BIG_M)
    big_m_rows = np.column_stack([var_risk.losses[rows], -np.ones(rows.size), on_y])
    region = with_rows(region, big_m_rows, -np.inf, 0.0)
    masses = np.concatenate([np.zeros(outer.lower.size + 1), var_risk.tail.masses[scenarios]])
    return with_rows(region, masses[None], -np.inf, var_risk.tail.budget * (1 + BUDGET_ROW_SLACK))
