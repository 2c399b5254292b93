"""Minimise a smooth function of the losses over X: L-BFGS-B on an augmented Lagrangian."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import ThreadpoolController

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope, maximise, new_box_lp
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.vectors import multiply
from bnc.runtime.run import Run

Smooth = Callable[[Floats], tuple[float, Floats]]
"""(m,) losses → a value, and its derivative by each loss."""

_PENALTY = 30.0


class _Stop(Exception):
    """Ends SciPy's minimisation when the run's time is up."""


class SmoothDescent:
    """Minimises one smooth function after another, keeping its point and multipliers."""

    def __init__(self, run: Run) -> None:
        self._run, self.var_risk = run, run.scaled.var_risks[0]
        self._region = region = run.scaled.variables.outer
        if self.var_risk.limit is not None:  # then the VaR falls at no cost to the objective
            self._region = region = run.scaled.region_within(run.objective)
        self._norms = np.maximum(np.linalg.norm(region.rows, axis=1), 1e-300)
        self._multipliers: Floats = np.zeros(len(region.rows))
        self._blas = ThreadpoolController()
        self.x = _central_point(region)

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
        if self.var_risk.limit is not None:
            self._region = self._run.scaled.region_within(self._run.objective)
        region, spread = self._region, self.spread()
        penalties = _PENALTY / spread / self._norms**2

        def forces(x: Floats) -> Floats:
            shifted = region.rows @ x + self._multipliers / penalties
            return penalties * (shifted - np.clip(shifted, region.row_lower, region.row_upper))

        def lagrangian(x: Floats) -> tuple[float, Floats]:
            if self._run.clock.should_stop():
                raise _Stop
            product = np.empty(len(losses))
            multiply(losses, np.array(x), product)
            value, slopes = function(product)
            gradient, force = np.empty(x.size), forces(x)
            combine_rows(losses, slopes, gradient)
            value += float(force @ (force / penalties)) / 2
            return value / spread, (gradient + force @ region.rows) / spread

        def keep(x: Floats) -> None:
            self.x = x.copy()

        options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-8, "maxcor": 20}
        bounds = Bounds(region.lower, region.upper)
        # On vectors this short, BLAS threads only wait for each other.
        with suppress(_Stop), self._blas.limit(limits=1):
            minimize(
                lagrangian,
                self.x,
                jac=True,
                method="L-BFGS-B",
                bounds=bounds,
                callback=keep,
                options=options,
            )
        self._multipliers = forces(self.x)
        self._run.offer(self.portfolio())

    def portfolio(self) -> Floats:
        return _nearest_point(self._region, self.x)


def _central_point(region: Polytope) -> Floats:
    """Equal shares, where the constraints are alike in all contracts."""
    x = (region.lower + region.upper) / 2
    for _ in range(20):
        for row, least, most in zip(region.rows, region.row_lower, region.row_upper, strict=True):
            x += row * (np.clip(row @ x, least, most) - row @ x) / (row @ row or 1.0)
            x = np.clip(x, region.lower, region.upper)
    return _nearest_point(region, x)


def _nearest_point(region: Polytope, x: Floats) -> Floats:
    """In the 1-norm, with a preference for moving the shares that are off their bounds."""
    activities = region.rows @ x
    moves = Polytope(
        np.zeros(2 * x.size),
        np.concatenate([region.upper - x, x - region.lower]),
        np.hstack([region.rows, -region.rows]),
        region.row_lower - activities,
        region.row_upper - activities,
    )
    lp = new_box_lp(moves)
    lp.objective[:] = np.tile(np.minimum(x - region.lower, region.upper - x) / 4 - 1, 2)
    maximise(lp)
    return x + lp.values[: x.size] - lp.values[x.size : 2 * x.size]
