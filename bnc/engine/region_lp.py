"""Linear programs over the region X alone, in the user's units."""

import math

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnc.arrays import Floats
from bnc.core.program import power_of_two, scaled
from bnc.kernels.box_lp import Polytope

_TOLERANCE = 1e-10
_LOOSE = 16.0  # a share bound beyond this may be a stand-in for "none"


class RegionLP:
    def __init__(self, region: Polytope) -> None:
        reach = np.maximum(-region.lower, region.upper)
        self._units = power_of_two(np.minimum(reach, 1.0))
        region = scaled(region, self._units)
        self._lp = lp = LP()
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, _TOLERANCE)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, _TOLERANCE)
        lower, upper, row_lower, row_upper = (
            np.clip(limits, -lp.infinity(), lp.infinity()).tolist()
            for limits in (region.lower, region.upper, region.row_lower, region.row_upper)
        )
        lp.addCols([[] for _ in lower], [0.0] * len(lower), lower, upper)
        for row, least, most in zip(region.rows, row_lower, row_upper, strict=True):
            lp.addRow([(j, value) for j, value in enumerate(row.tolist()) if value], least, most)
        # SoPlex takes no notice of limits that contradict each other on one row.
        self._contradictory = bool((region.row_lower > region.row_upper).any())

    def point(self) -> Floats | None:
        """Any point of the region, or None if it is empty."""
        if self._contradictory or not self._solve(np.zeros(self._units.size)):
            return None
        return self._solution()

    def maximum(self, coefficients: Floats) -> float:
        """Over a region that is not empty."""
        if not self._solve(-coefficients * self._units):
            return math.inf
        return float(coefficients @ self._solution())

    def _solution(self) -> Floats:
        return np.array(self._lp.getPrimal()) * self._units

    def _solve(self, cost: Floats) -> bool:
        for j, value in enumerate((cost / (np.abs(cost).max() or 1.0)).tolist()):
            self._lp.chgObj(j, value)
        self._lp.solve()
        return bool(self._lp.isOptimal())


def with_implied_bounds(region: Polytope) -> Polytope:
    """Replace missing and very loose share bounds by ones that the constraints imply.

    They get a wide margin, so that the LP's tolerances cannot cut off a portfolio.
    """
    lp, bounds = RegionLP(region), []
    for sign, given in ((-1.0, -region.lower), (1.0, region.upper.copy())):
        for j in np.flatnonzero(given > _LOOSE):
            implied = lp.maximum(sign * (np.arange(given.size) == j))
            given[j] = min(given[j], implied + 0.1 * abs(implied) + 1e-6)
        bounds.append(sign * given)
    return region._replace(lower=bounds[0], upper=bounds[1])


def recession_box(region: Polytope) -> Polytope:
    """The directions, up to unit length, in which the region never ends."""
    return Polytope(
        lower=np.where(np.isinf(region.lower), -1.0, 0.0),
        upper=np.where(np.isinf(region.upper), 1.0, 0.0),
        rows=region.rows,
        row_lower=np.where(np.isinf(region.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(region.row_upper), np.inf, 0.0),
    )
