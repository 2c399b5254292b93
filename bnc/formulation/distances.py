"""Turnover and gross share as further variables and linear rows, in the user's units.

|share − centre| = 2 · rise − (share − centre), for the least rise ≥ 0 with rise ≥ share − centre.
Only a share that can lie on both sides of its centre needs a rise.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import with_rows, with_variables
from bnc.kernels.box_lp import Polytope
from bnc.model.measures import Distance
from bnc.model.resolved_problem import ResolvedProblem
from bnc.tolerances import EXACT_SLACK


class Distances:
    """Adds the rises after the variables of a region, whose bounds must be finite.

    Attributes:
        contracts: The contract of each rise.
        centres: Its centre.
    """

    def __init__(self, resolved: ResolvedProblem, region: Polytope) -> None:
        self._resolved = resolved
        self._region = region
        distances = [measure for measure in resolved.measures() if isinstance(measure, Distance)]
        n = len(resolved.contracts)
        pairs = {
            (j, float(d.centre[j]))
            for d in distances
            for j in np.flatnonzero(d.weights).tolist()
            if region.lower[j] < d.centre[j] < region.upper[j]
        }
        self.contracts = np.array([j for j, _ in sorted(pairs)], dtype=np.int64)
        self.centres = np.array([centre for _, centre in sorted(pairs)])
        self._lower = region.lower[:n]
        self._upper = region.upper[:n]

    def region(self) -> Polytope:
        """The given region, with the rises, their rows, and a row for each limit."""
        first = self._region.lower.size
        count = self.contracts.size
        highest = np.nextafter(self._upper[self.contracts] - self.centres, np.inf)
        region = with_variables(self._region, np.zeros(count), highest)
        rows = np.zeros((count, first + count))
        rows[np.arange(count), self.contracts] = 1.0
        rows[np.arange(count), first + np.arange(count)] = -1.0
        region = with_rows(region, rows, -np.inf, self.centres)
        for limit in self._resolved.limits:
            if isinstance(limit.measure, Distance) and np.isfinite(limit.most):
                row, constant = self.as_linear(limit.measure)
                rounding = EXACT_SLACK * float(limit.measure.weights @ np.abs(limit.measure.centre))
                region = with_rows(region, row[None], -np.inf, limit.most - constant + rounding)
        return region

    def as_linear(self, distance: Distance) -> tuple[Floats, float]:
        """Its coefficients over the variables of `region`, and its constant."""
        slopes = np.where(self._lower >= distance.centre, 1.0, -1.0) * distance.weights
        row = np.zeros(self._region.lower.size + self.contracts.size)
        row[: slopes.size] = slopes
        is_own = self.centres == distance.centre[self.contracts]
        row[self._region.lower.size :] = 2 * distance.weights[self.contracts] * is_own
        return row, -float(slopes @ distance.centre)

    def rises(self, shares: Floats) -> Floats:
        return np.maximum(shares[self.contracts] - self.centres, 0.0)
