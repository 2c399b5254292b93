"""Linear programs over a polytope, by SCIP's LP solver."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnc.arrays import Floats
from bnc.formulation.polytopes import reach
from bnc.formulation.scaling import power_of_two, scaled_region
from bnc.kernels.box_lp import Polytope
from bnc.tolerances import LP_FEASIBILITY


class RegionLP:
    """Maximises linear functions over one polytope, each solve starting from the last."""

    def __init__(self, region: Polytope) -> None:
        self._units = power_of_two(np.minimum(reach(region), 1.0))
        region = scaled_region(region, self._units)
        self._lp = lp = LP()
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, LP_FEASIBILITY)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, LP_FEASIBILITY)
        lower, upper, row_lower, row_upper = (
            np.clip(limits, -lp.infinity(), lp.infinity()).tolist()
            for limits in (region.lower, region.upper, region.row_lower, region.row_upper)
        )
        lp.addCols([[] for _ in lower], [0.0] * len(lower), lower, upper)
        self._bounds = lower, upper
        for row, least, most in zip(region.rows, row_lower, row_upper, strict=True):
            lp.addRow(_entries(row), least, most)
        # SoPlex takes no notice of limits that contradict each other on one row.
        self._contradictory = bool((region.row_lower > region.row_upper).any())

    def point(self) -> Floats | None:
        """Any point of the region, or None if it is empty."""
        if self._contradictory or not self._solve(np.zeros(self._units.size)):
            return None
        return self._solution()

    def maximum(self, coefficients: Floats) -> float:
        """Infinite if the LP is unbounded or in trouble, and so always an upper bound."""
        point = self.maximiser(coefficients)
        return math.inf if point is None else float(coefficients @ point)

    def maximiser(self, coefficients: Floats) -> Floats | None:
        return self._solution() if self._solve(-coefficients * self._units) else None

    def add_row(self, row: Floats, most: float) -> None:
        scale = np.abs(row * self._units).max() or 1.0
        self._lp.addRow(_entries(row * self._units / scale), -self._lp.infinity(), most / scale)

    @contextmanager
    def fixing(self, j: int, value: float) -> Iterator[None]:
        self._lp.chgBound(j, value / self._units[j], value / self._units[j])
        yield
        self._lp.chgBound(j, self._bounds[0][j], self._bounds[1][j])

    def _solution(self) -> Floats:
        return np.array(self._lp.getPrimal()) * self._units

    def _solve(self, cost: Floats) -> bool:
        for j, value in enumerate((cost / (np.abs(cost).max() or 1.0)).tolist()):
            self._lp.chgObj(j, value)
        self._lp.solve()
        return bool(self._lp.isOptimal())


def _entries(row: Floats) -> list[tuple[int, float]]:
    columns = np.flatnonzero(row)
    return list(zip(columns.tolist(), row[columns].tolist(), strict=True))
