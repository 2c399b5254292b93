"""Minimise a smooth function over a polytope: L-BFGS-B on an augmented Lagrangian."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from bnc.arrays import Floats
from bnc.blas import one_blas_thread
from bnc.kernels.box_lp import Polytope, maximise, new_box_lp
from bnc.runtime.clock import Clock

Differentiable = Callable[[Floats], tuple[float, Floats]]
"""x → a value and its gradient."""

_PENALTY = 30.0


class _Stop(Exception):
    """Ends SciPy's minimisation when the time is up."""


class AugmentedLagrangian:
    """The method of multipliers, which keeps its point and multipliers from round to round.

    Each of `limits` is a smooth function of order 1 that must be at most 0.
    """

    def __init__(
        self, region: Polytope, x: Floats, clock: Clock, limits: Sequence[Differentiable] = ()
    ) -> None:
        self.region = region
        self.x = x
        self._clock = clock
        self._limits = limits
        self._multipliers: Floats = np.zeros(len(region.rows))
        self._limit_multipliers = [0.0] * len(limits)

    def descend(
        self, objective: Differentiable, size: float, iterations: int, tolerance: float = 1e-8
    ) -> None:
        """One round, on an objective whose differences are of the order of `size`."""
        region = _off_the_equations(self.region)
        penalties = _PENALTY / size / np.maximum((region.rows**2).sum(axis=1), 1e-12)

        def forces(x: Floats) -> Floats:
            shifted = region.rows @ x + self._multipliers / penalties
            return penalties * (shifted - np.clip(shifted, region.row_lower, region.row_upper))

        def lagrangian(x: Floats) -> tuple[float, Floats]:
            if self._clock.should_stop():
                raise _Stop
            (value, gradient) = objective(x)
            force = forces(x)
            value = (value + float(force @ (force / penalties)) / 2) / size
            gradient = (gradient + force @ region.rows) / size
            for limit, multiplier in zip(self._limits, self._limit_multipliers, strict=True):
                excess, slope = limit(x)
                if (limit_force := multiplier + _PENALTY * excess) > 0:
                    value += limit_force**2 / (2 * _PENALTY)
                    gradient += limit_force * slope
            return value, gradient

        def keep(x: Floats) -> None:
            self.x = x.copy()

        options: dict[str, float] = {"maxiter": iterations, "maxfun": 2 * iterations, "maxcor": 20}
        options |= {"ftol": tolerance, "gtol": 1e3 * tolerance}
        with suppress(_Stop), one_blas_thread():
            minimize(
                lagrangian,
                self.x,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(region.lower, region.upper),
                callback=keep,
                options=options,
            )
        self._multipliers = forces(self.x)
        self._limit_multipliers = [
            max(multiplier + _PENALTY * limit(self.x)[0], 0.0)
            for limit, multiplier in zip(self._limits, self._limit_multipliers, strict=True)
        ]

    def violation(self) -> float:
        """How far the point is from the region, or over a limit."""
        region = _off_the_equations(self.region)
        activities = region.rows @ self.x
        norms = np.linalg.norm(region.rows, axis=1)
        outside = np.abs(activities - np.clip(activities, region.row_lower, region.row_upper))
        excesses = (limit(self.x)[0] for limit in self._limits)
        return float(max([0.0, *(outside / np.maximum(norms, 1e-6)), *excesses]))

    def feasible_point(self) -> Floats:
        """The point of the region that is nearest to where the last round ended."""
        return nearest_point(self.region, self.x)


def _off_the_equations(region: Polytope) -> Polytope:
    """The same region, with the other rows at right angles to the equations.

    A floor on the return is nearly parallel to the budget, and a penalty would hardly feel it.
    """
    is_equation = region.row_lower == region.row_upper
    if not is_equation.any():
        return region
    equations = region.rows[is_equation]
    parts = np.linalg.lstsq(equations.T, region.rows.T)[0].T * ~is_equation[:, None]
    shifts = parts @ region.row_lower[is_equation]
    return region._replace(
        rows=region.rows - parts @ equations,
        row_lower=region.row_lower - shifts,
        row_upper=region.row_upper - shifts,
    )


def nearest_point(region: Polytope, x: Floats) -> Floats:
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
