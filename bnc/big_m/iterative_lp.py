"""The iterative big-M tightening of Qiu, Ahmed, Dey and Wolsey."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import padded, with_rows
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_var import Chance
from bnc.kernels.box_lp import Polytope
from bnc.runtime.run import Run

_MARGIN = 1e-6  # for the LP's tolerances


def tightened_by_lp(run: Run, chance: Chance, big_m: Floats, rounds: int) -> Floats:
    """M_r = max L_r x − z over the relaxed big-M model, with the scenario's y at 1 and z no
    worse than the target. Each round starts from the last one's M."""
    big_m, width = big_m.copy(), chance.losses.shape[1]
    for _ in range(rounds):
        rows = np.flatnonzero((big_m >= 0) & (chance.row_masses > 0))
        scenarios, column = np.unique(chance.scenario_of[rows], return_inverse=True)
        lp = RegionLP(_relaxation(run, chance, rows, big_m[rows], scenarios, column))
        for row, y in zip(rows.tolist(), (width + 1 + column).tolist(), strict=True):
            if run.clock.should_stop():
                return big_m
            with lp.fixing(y, 1.0):
                excess = lp.maximum(np.concatenate([chance.losses[row], [-1], 0.0 * scenarios]))
            # Below 0, it shows that the row holds whatever its y is. So the row stays.
            big_m[row] = min(big_m[row], max(excess + _MARGIN, 0.0))
    return big_m


def _relaxation(
    run: Run,
    chance: Chance,
    rows: np.ndarray,
    big_m: Floats,
    scenarios: np.ndarray,
    column: np.ndarray,
) -> Polytope:
    """Over x, z and y."""
    outer, count = run.program.variables.outer, scenarios.size
    region = outer._replace(
        lower=np.concatenate([outer.lower, [chance.level(run.bound)], np.zeros(count)]),
        upper=np.concatenate([outer.upper, [chance.level(run.target)], np.ones(count)]),
        rows=padded(outer.rows, outer.lower.size + 1 + count),
    )
    on_y = np.zeros((rows.size, count))
    on_y[np.arange(rows.size), column] = -np.maximum(big_m, 1e-3) * (big_m > 1e-10)
    region = with_rows(
        region, np.column_stack([chance.losses[rows], -np.ones(rows.size), on_y]), -np.inf, 0.0
    )
    masses = np.concatenate([np.zeros(outer.lower.size + 1), chance.tail.masses[scenarios]])
    return with_rows(region, masses[None], -np.inf, chance.tail.budget * (1 + _MARGIN))
