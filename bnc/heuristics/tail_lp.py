"""The LP behind the heuristics:  min z + Σ_i w_i (L_i x − z)⁺  over x ∈ X."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.core.run import Run
from bnc.kernels.hinge_lp import (
    HARD_WEIGHT,
    HingeLP,
    copy_basis,
    exact_point,
    new_hinge_lp,
    one_sided_rows,
)
from bnc.kernels.hinge_simplex import minimise, pivot_work, stall_limit
from bnc.model.risk import largest

_WORK_BETWEEN_CLOCK_CHECKS = 2e8
_CALL_WORK = 3e5  # Python's own cost for a solve


class TailLP:
    """With w = mass / budget this is a CVaR; with w ≥ 1 the largest loss; w = 0 drops a scenario.

    Only scenarios that have come above z get a row, and each solve starts where the last ended.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.work = 0.0
        self._region_rows, self._region_limits = one_sided_rows(run.program.region)
        self._scenarios = np.zeros(0, dtype=np.int64)
        self._lp = self._build()

    def solve(self, weights: Floats) -> Floats:
        """Minimise for (m,) `weights`, and return every scenario's loss at the minimiser."""
        program = self.run.program
        batch = 2 * program.tail.most_exceeding + program.share_units.size + 10
        while True:
            self._lp.weights[self._region_limits.size :] = weights[self._scenarios]
            self._pivot_to_optimum()
            x, z = self._lp.vertex.x[:-1], self._lp.vertex.x[-1]
            losses = program.losses_at(x)
            self.work += _CALL_WORK + 2 * program.losses.size
            missing = (losses >= z) & (weights > 0)
            missing[self._scenarios] = False
            if not missing.any() or self.run.clock.should_stop():
                return losses
            candidates = np.flatnonzero(missing)
            self._add(candidates[largest(losses[candidates], batch)])

    def point(self) -> Floats:
        """The x of the last solve."""
        return exact_point(self._lp)[:-1]

    def _pivot_to_optimum(self) -> None:
        step = 1 + int(_WORK_BETWEEN_CLOCK_CHECKS / pivot_work(self._lp))
        step = min(step, stall_limit(self._lp))
        for _ in range(0, stall_limit(self._lp), step):
            pivots = minimise(self._lp, step)
            self.work += pivots * pivot_work(self._lp)
            if pivots < step or self.run.clock.should_stop():
                return

    def _add(self, scenarios: Ints) -> None:
        former = self._lp
        self._scenarios = np.concatenate([self._scenarios, scenarios])
        self._lp = self._build()
        copy_basis(former, self._lp)

    def _build(self) -> HingeLP:
        program, region_count = self.run.program, self._region_limits.size
        x_part = np.vstack([self._region_rows, program.losses[self._scenarios]])
        z_part = np.where(np.arange(len(x_part)) < region_count, 0.0, -1.0)
        lp = new_hinge_lp(
            rows=np.column_stack([x_part, z_part]),
            limits=np.concatenate([self._region_limits, np.zeros(self._scenarios.size)]),
            lower=np.append(program.region.lower, program.natural_bound - 1),
            upper=np.append(program.region.upper, program.box_range[1].max() + 1),
        )
        lp.cost[-1] = 1.0
        lp.weights[:region_count] = HARD_WEIGHT
        return lp
