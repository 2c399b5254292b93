"""Minimise a published smoothing of the VaR, for the methods `gncp` and `smoothed`.

Everything else that smooths a risk uses `smoothed_problem`.
"""

from collections.abc import Callable

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, central_point
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.vectors import multiply
from bnc.runtime.run import Run

Smooth = Callable[[Floats], tuple[float, Floats]]
"""Maps (m,) losses to a value, and to its derivative by each loss."""


class SmoothDescent:
    """Minimises one smooth function after another, keeping its point and multipliers."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.var_risk = run.scaled.var_risks[0]
        region = run.scaled.variables.outer
        self._solver = AugmentedLagrangian(region, central_point(region), run.clock)

    def losses(self) -> Floats:
        """The (m,) scaled losses at the present point."""
        return self.var_risk.row_losses(self._solver.x)

    def spread(self) -> float:
        """The distance from the median loss to the VaR, which every width is relative to."""
        losses = self.losses()
        spread = self.var_risk.tail.value_at_risk(losses) - np.median(losses)
        if spread > 0:
            return float(spread)
        return float(losses.std() or 1.0)

    def descend(self, function: Smooth, iterations: int, rows: Ints | None = None) -> None:
        """Make one round of the method of multipliers, and offer the portfolio nearest its end.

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

        self._solver.descend(objective, self.spread(), iterations)
        self._run.offer(self._solver.feasible_point())
