"""Minimise a convex function over a polytope and within convex limits, to many digits."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from bnc.arrays import Floats
from bnc.blas import one_blas_thread
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, Differentiable
from bnc.kernels.box_lp import Polytope
from bnc.kernels.hinge_lp import one_sided_rows
from bnc.runtime.clock import Clock
from bnc.runtime.tuning import tuning

_ITERATIONS = 300
_PRECISION = 1e-13
_MARGIN = 1e-10  # inside each limit
_ROUNDS = 30  # of the method of multipliers
_ROUGH_MARGIN = 1e-7  # for that method, which comes to a limit from outside


class SmoothProgram(NamedTuple):
    """Minimise `objective` over `region`, with each limit at most 0. All are of order 1."""

    objective: Differentiable
    limits: Sequence[Differentiable]
    region: Polytope


class _Stop(Exception):
    """Ends SciPy's minimisation when the time is up."""


def minimiser(program: SmoothProgram, start: Floats, clock: Clock) -> Floats:
    """The point where a descent from `start` ends. It may miss limits that are hard to meet."""
    is_narrow = start.size <= tuning().most_variables_for_sqp
    method = _by_quadratic_programs if is_narrow else _by_multipliers
    end = method(program, start, clock)
    region = program.region
    return np.clip(end, region.lower, region.upper) if np.isfinite(end).all() else start


def _by_quadratic_programs(program: SmoothProgram, start: Floats, clock: Clock) -> Floats:
    """SLSQP keeps the rows exactly, but a step costs the cube of the number of variables."""
    objective, limits, region = program
    rows, row_limits = one_sided_rows(region)
    latest = start.copy()

    def slacks(x: Floats) -> Floats:
        return np.append(row_limits - rows @ x, [-limit(x)[0] - _MARGIN for limit in limits])

    def slopes(x: Floats) -> Floats:
        return -np.vstack([rows, *(limit(x)[1] for limit in limits)])

    def keep(x: Floats) -> None:
        latest[:] = x
        if clock.should_stop():
            raise _Stop

    constraints = [{"type": "ineq", "fun": slacks, "jac": slopes}] if len(rows) or limits else []
    with suppress(_Stop), one_blas_thread(), warnings.catch_warnings():
        # Older versions of SciPy say so when a step passes a bound by its rounding.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        latest[:] = minimize(
            objective,
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(region.lower, region.upper),
            constraints=constraints,
            callback=keep,
            options={"maxiter": _ITERATIONS, "ftol": _PRECISION},
        ).x
    return latest


def _by_multipliers(program: SmoothProgram, start: Floats, clock: Clock) -> Floats:
    """A step of L-BFGS-B is cheap at any size, but rows and limits are met only round by round."""

    def with_margin(limit: Differentiable) -> Differentiable:
        def excess(x: Floats) -> tuple[float, Floats]:
            value, gradient = limit(x)
            return value + _ROUGH_MARGIN, gradient

        return excess

    objective, limits, region = program
    solver = AugmentedLagrangian(region, start, clock, [with_margin(limit) for limit in limits])
    for _ in range(_ROUNDS):
        former = solver.x
        solver.descend(objective, size=1.0, iterations=_ITERATIONS, tolerance=0.0)
        move = float(np.abs(solver.x - former).max())
        if max(move, solver.violation()) <= _ROUGH_MARGIN / 10 or clock.should_stop():
            break
    return solver.feasible_point()
