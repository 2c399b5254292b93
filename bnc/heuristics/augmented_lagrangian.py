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
"""Maps x to a value and its gradient."""

_PENALTY = 30.0
_CENTRING_PASSES = 20


class _Stop(Exception):
    """Ends SciPy's minimisation when the time is up."""


class AugmentedLagrangian:
    """The method of multipliers, which keeps its point and multipliers from round to round.

    Each of `limits` is a smooth function of order 1 that must be at most 0. The penalty on
    the region's rows is `stiffness` times the usual one.
    """

    def __init__(
        self,
        region: Polytope,
        x: Floats,
        clock: Clock,
        limits: Sequence[Differentiable] = (),
        stiffness: float = 1.0,
    ) -> None:
        self.region = region
        self.x = x
        self._clock = clock
        self._limits = limits
        self._row_penalty = _PENALTY * stiffness
        self._multipliers: Floats = np.zeros(len(region.rows))
        self._limit_multipliers = [0.0] * len(limits)

    def descend(
        self, objective: Differentiable, size: float, iterations: int, tolerance: float = 1e-8
    ) -> None:
        """Make one round, on an objective whose differences are of the order of `size`."""
        region = _orthogonal_to_equations(self.region)
        penalties = self._row_penalty / size / np.maximum((region.rows**2).sum(axis=1), 1e-12)

        def multipliers_at(x: Floats) -> Floats:
            shifted = region.rows @ x + self._multipliers / penalties
            return penalties * (shifted - np.clip(shifted, region.row_lower, region.row_upper))

        def lagrangian(x: Floats) -> tuple[float, Floats]:
            if self._clock.should_stop():
                raise _Stop
            value, gradient = objective(x)
            multipliers = multipliers_at(x)
            value = (value + float(multipliers @ (multipliers / penalties)) / 2) / size
            gradient = (gradient + multipliers @ region.rows) / size
            for limit, former in zip(self._limits, self._limit_multipliers, strict=True):
                excess, slope = limit(x)
                multiplier = former + _PENALTY * excess
                if multiplier > 0:
                    value += multiplier**2 / (2 * _PENALTY)
                    gradient += multiplier * slope
            return value, gradient

        def keep(x: Floats) -> None:
            self.x = x.copy()

        options = {
            "maxiter": iterations,
            "maxfun": 2 * iterations,
            "maxcor": 20,
            "ftol": tolerance,
            "gtol": 1e3 * tolerance,
        }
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
        self._multipliers = multipliers_at(self.x)
        self._limit_multipliers = [
            max(multiplier + _PENALTY * limit(self.x)[0], 0.0)
            for limit, multiplier in zip(self._limits, self._limit_multipliers, strict=True)
        ]

    def violation(self) -> float:
        """How far the point is from the region, or over a limit."""
        region = _orthogonal_to_equations(self.region)
        activities = region.rows @ self.x
        norms = np.linalg.norm(region.rows, axis=1)
        outside = np.abs(activities - np.clip(activities, region.row_lower, region.row_upper))
        excesses = (limit(self.x)[0] for limit in self._limits)
        return float(max([0.0, *(outside / np.maximum(norms, 1e-6)), *excesses]))

    def feasible_point(self) -> Floats:
        """The point of the region that is nearest to where the last round ended."""
        return nearest_point(self.region, self.x)


def _orthogonal_to_equations(region: Polytope) -> Polytope:
    """Restate the region with its other rows at right angles to its equations.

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


def central_point(region: Polytope) -> Floats:
    """A point well inside the region. Its shares are equal if the rows treat them alike."""
    x = (region.lower + region.upper) / 2
    for _ in range(_CENTRING_PASSES):
        for row, least, most in zip(region.rows, region.row_lower, region.row_upper, strict=True):
            activity = row @ x
            x += row * (np.clip(activity, least, most) - activity) / (row @ row or 1.0)
            x = np.clip(x, region.lower, region.upper)
    return nearest_point(region, x)


def nearest_point(region: Polytope, x: Floats) -> Floats:
    """The point of the region that is nearest to `x` in the 1-norm.

    It prefers to move the shares that are off their bounds.
    """
    activities = region.rows @ x
    moves = Polytope(  # each variable's rise, and then each one's fall
        lower=np.zeros(2 * x.size),
        upper=np.concatenate([region.upper - x, x - region.lower]),
        rows=np.hstack([region.rows, -region.rows]),
        row_lower=region.row_lower - activities,
        row_upper=region.row_upper - activities,
    )
    distances_to_bounds = np.minimum(x - region.lower, region.upper - x)
    lp = new_box_lp(moves)
    lp.objective[:] = np.tile(distances_to_bounds / 4 - 1, 2)
    maximise(lp)
    rises = lp.values[: x.size]
    falls = lp.values[x.size : 2 * x.size]
    return x + rises - falls
