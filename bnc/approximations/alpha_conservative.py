"""The α-conservative problem CAP(α):  min f(w)  with  E Φ_1(g(w)) − E Φ_2(g(w)) ≤ 1 − β.

For a VaR objective, w is x followed by the level m, f is m, and g is the loss less m.
Otherwise w is x, and g is the loss less its limit. f is in the program's units.
"""

import math

import numpy as np
from scipy.optimize import brentq

from bnc.arrays import Floats
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import padded
from bnc.kernels.ramps import ramp_sums
from bnc.model.measures import Convex
from bnc.results.result import Approximation
from bnc.runtime.run import Run

_DEFAULT_ALPHA = 0.25  # of the distance from the median loss to the VaR
_FEASIBLE = 1e-7


class Cap:
    """Keeps its own incumbent. Each point that it sees is also offered to the run, where the
    true VaR decides."""

    def __init__(self, run: Run, alpha: float | None, tolerance: float | None) -> None:
        program, goal = run.program, run.program.goal
        self.run, (self._risk,) = run, goal.risks("var")
        self.has_level = goal.minimises_var
        self.allowed = float(self._risk.level.tail_probability)
        self.best = math.inf
        self._units = program.variables.share_units
        self._limit = next((lim.most for lim in goal.limits if lim.measure is self._risk), 0.0)
        self._weights = np.ascontiguousarray(self._risk.scenarios.weights())
        self._tolerance = tolerance and tolerance / abs(program.unit)
        chance = (
            program.chances[0] if program.chances and program.chances[0].starts is None else None
        )
        self._columns = (
            None if chance is None else np.array(chance.losses.T * chance.unit, order="C")
        )
        region = program.region
        start = (region.lower + region.upper) / 2 if run.best is None else run.best
        losses = self._losses(start)
        spread = self._risk.tail.value_at_risk(losses) - np.median(losses)
        self.alpha = float(
            alpha or _DEFAULT_ALPHA * (spread if spread > 0 else np.ptp(losses) or 1)
        )
        if run.best is not None:
            self.consider(start)
        if self.has_level:
            least = program.objective_range[0]
            most = min(self.best, program.objective_range[1] + self.alpha / program.unit)
            region = region._replace(
                lower=np.append(region.lower, least),
                upper=np.append(region.upper, max(most, least + 1e-6)),
                rows=padded(region.rows, region.lower.size + 1),
            )
        self.hull = Hull.of(region)

    @property
    def cutoff(self) -> float:
        """CAP is solved when nothing in it is below this."""
        if math.isinf(self.best):
            return self.best
        return self.best - (self._tolerance or self.run.tolerance(self.best))

    def objective(self, w: Floats) -> tuple[float, Floats]:
        """f and a subgradient."""
        program, gradient = self.run.program, np.zeros(w.size)
        if isinstance(function := program.goal.objective, Convex):
            shares = w[: self._units.size] * self._units
            gradient[: shares.size] = function.subgradient(shares) * self._units
            return function.value(shares), gradient
        cost = np.eye(w.size)[-1] if program.cost is None else program.cost
        return float(cost @ w), cost

    def ramps(self, w: Floats) -> tuple[float, Floats, float]:
        """E Φ_1, a subgradient of it, and E Φ_2."""
        x, unit = w[: w.size - self.has_level], self.run.program.unit
        level, slopes = (
            w[-1] * unit if self.has_level else self._limit,
            np.empty(self._weights.size),
        )
        first, second = ramp_sums(self._losses(x), self._weights, float(level), self.alpha, slopes)
        gradient = np.zeros(w.size)
        if self._columns is not None:
            gradient[: x.size] = np.einsum("ji,i->j", self._columns, slopes)
        else:
            active, shares = np.flatnonzero(slopes), x[: self._units.size] * self._units
            subgradient = self._risk.exposure.subgradient(shares, active, slopes[active])
            gradient[: shares.size] = subgradient * self._units
        if self.has_level:
            gradient[-1] = -unit * slopes.sum()
        return first, gradient, second

    def consider(self, w: Floats) -> None:
        """Take the best value that CAP has for the shares of `w`, which must lie in X."""
        run = self.run
        x = w[: run.program.region.lower.size]
        losses, slopes = self._losses(x), np.empty(self._weights.size)

        def overrun(level: float) -> float:
            first, second = ramp_sums(losses, self._weights, level, self.alpha, slopes)
            return first - second - self.allowed

        level = run.objective * run.program.unit if self.has_level else self._limit
        if (
            np.einsum("i,i", self._weights, losses > level + 1e-9 * abs(level))
            <= self.allowed + 1e-9
        ):
            run.offer(x)
        if not self.has_level:
            if overrun(self._limit) <= _FEASIBLE:
                self.best = min(self.best, self.objective(x)[0])
        elif math.isinf(self.best) or overrun(self.best * run.program.unit) < 0:
            var = self._risk.tail.value_at_risk(losses)
            # The shift picks the left end of a flat stretch.
            ends = var - 0.01 * self.alpha, var + 1.01 * self.alpha
            level = brentq(lambda m: overrun(m) - 1e-11, *ends, xtol=1e-10 * self.alpha)
            self.best = min(self.best, level / run.program.unit)

    def report(self, bound: float) -> None:
        run, violation = self.run, None
        if run.best is not None:
            level = self.best * run.program.unit if self.has_level else self._limit
            violation = float(self._weights @ (self._losses(run.best) > level + 1e-9 * abs(level)))
        run.approximation = Approximation(
            name=f"CAP({self.alpha:.4g})",
            objective=run.in_users_units(self.best),
            bound=run.in_users_units(min(bound, self.best)),
            solved=bool(bound >= self.cutoff),
            violation_probability=violation,
        )

    def _losses(self, x: Floats) -> Floats:
        if self._columns is not None:
            return np.asarray(np.einsum("ji,j->i", self._columns, x))
        return np.ascontiguousarray(self._risk.exposure.losses(x[: self._units.size] * self._units))
