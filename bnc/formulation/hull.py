"""A region's affine hull, and a simplex in it that holds the region."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope, maximise_rows, new_box_lp
from bnc.kernels.hinge_lp import one_sided_rows
from bnc.tolerances import CONSTANT_ROW, DEPENDENT_EQUATION, SIMPLEX_MARGIN

_LEAST_WIDTH = 1e-9  # of the first simplex along an axis


@dataclass(frozen=True, eq=False)
class Hull:
    """The affine hull of a region, in terms of the variables that its equations leave free.

    x = origin + x[free] · directions meets the region's equations, whatever x[free] is.
    """

    region: Polytope
    free: Ints
    origin: Floats
    directions: Floats  # (free, n)

    @classmethod
    def of(cls, region: Polytope) -> "Hull":
        n = region.lower.size
        fixed = region.lower == region.upper
        equal = region.row_lower == region.row_upper
        equations = [
            *np.column_stack([np.eye(n), region.lower])[fixed],
            *np.column_stack([region.rows, region.row_upper])[equal],
        ]
        solved: dict[int, Floats] = {}
        for equation in equations:  # Gauss-Jordan, on each equation's largest entry
            for j, row in solved.items():
                equation = equation - equation[j] * row
            pivot = int(np.abs(equation[:n]).argmax())
            if abs(equation[pivot]) > DEPENDENT_EQUATION:
                equation = equation / equation[pivot]
                solved = {j: row - row[pivot] * equation for j, row in solved.items()}
                solved[pivot] = equation
        free = np.setdiff1d(np.arange(n), list(solved))
        origin = np.zeros(n)
        directions = np.eye(n)[free]
        for j, row in solved.items():
            origin[j] = row[n]
            directions[:, j] = -row[free]
        return cls(region, free, origin, directions)

    def inequalities(self) -> tuple[Floats, Floats]:
        """The region's rows and bounds as A x ≤ b, but for those that the hull settles."""
        region = self.region
        identity = np.eye(self.origin.size)
        rows, limits = one_sided_rows(region)
        rows = np.vstack([rows, identity, -identity])
        limits = np.concatenate([limits, region.upper, -region.lower])
        varying = np.abs(rows @ self.directions.T).max(axis=1, initial=0) > CONSTANT_ROW
        return rows[varying], limits[varying]

    def simplex(self) -> Floats:
        """(free + 1, n) vertices: a corner below the region, and one out along each axis."""
        axes = np.eye(self.origin.size)[self.free]
        lowest = -self._maxima(-axes)
        widths = np.maximum(self._maxima(axes) - lowest, _LEAST_WIDTH)
        (furthest,) = self._maxima((1 / widths)[None] @ axes)
        stretch = (furthest - (lowest / widths).sum()) * (1 + _LEAST_WIDTH) + SIMPLEX_MARGIN
        corners = lowest + np.vstack([0 * widths, stretch * np.diag(widths)])
        return self.origin + corners @ self.directions

    def _maxima(self, rows: Floats) -> Floats:
        maxima = np.empty(len(rows))
        maximise_rows(new_box_lp(self.region), np.ascontiguousarray(rows), 1.0, maxima)
        return maxima
