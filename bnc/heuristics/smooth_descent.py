"""Minimise smooth functions of one VaR's losses, and offer the portfolios to the run."""

from collections.abc import Callable

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, nearest_point
from bnc.kernels.box_lp import Polytope
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.vectors import multiply
from bnc.runtime.run import Run

Smooth = Callable[[Floats], tuple[float, Floats]]
"""(m,) losses → a value, and its derivative by each loss."""


class SmoothDescent:
    """Minimises one smooth function after another, keeping its point and multipliers."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.var_risk = run.scaled.var_risks[0]
        region = self._region()
        self._solver = AugmentedLagrangian(region, central_point(region), run.clock)

    @property
    def x(self) -> Floats:
        return self._solver.x

    def _region(self) -> Polytope:
        """Under a limit, the VaR falls at no cost to the objective."""
        scaled = self._run.scaled
        if self.var_risk.limit is None:
            return scaled.variables.outer
        return scaled.region_within(self._run.objective)

    def spread(self) -> float:
        """From the median loss to the VaR: the scale that every width is relative to."""
        losses = self.var_risk.row_losses(self.x)
        spread = self.var_risk.tail.value_at_risk(losses) - np.median(losses)
        return float(spread if spread > 0 else losses.std() or 1.0)

    def descend(self, function: Smooth, iterations: int, rows: Ints | None = None) -> None:
        """One round of the method of multipliers. Offers the nearest portfolio to its end.

        `function` sees the losses of `rows`, or of all scenarios.
        """
        losses = self.var_risk.losses if rows is None else self.var_risk.losses[rows]

        def objective(x: Floats) -> tuple[float, Floats]:
            product = np.empty(len(losses))
            gradient = np.empty(x.size)
            multiply(losses, np.array(x), product)
            value, slopes = function(product)
            combine_rows(losses, slopes, gradient)
            return value, gradient

        self._solver.region = self._region()
        self._solver.descend(objective, self.spread(), iterations)
        self._run.offer(self.portfolio())

    def portfolio(self) -> Floats:
        return self._solver.feasible_point()


def central_point(region: Polytope) -> Floats:
    """Equal shares, where the constraints are alike in all contracts."""
    x = (region.lower + region.upper) / 2
    for _ in range(20):
        for row, least, most in zip(region.rows, region.row_lower, region.row_upper, strict=True):
            x += row * (np.clip(row @ x, least, most) - row @ x) / (row @ row or 1.0)
            x = np.clip(x, region.lower, region.upper)
    return nearest_point(region, x)
