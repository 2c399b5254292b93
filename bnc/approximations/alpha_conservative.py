"""The α-conservative problem CAP(α):  min f(w)  with  E Φ_1(g(w)) − E Φ_2(g(w)) ≤ 1 − β.

For a VaR objective, w is x followed by the threshold m, f is m, and g is the loss less m.
Otherwise w is x, and g is the loss less its limit. f is in the scaled problem's units.
"""

import math

import numpy as np
from scipy.optimize import brentq

from bnc.arrays import Floats
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import with_variables
from bnc.kernels.ramps import ramp_sums
from bnc.model.measures import Convex
from bnc.results.result import Approximation
from bnc.runtime.run import Run

_DEFAULT_ALPHA = 0.25  # of the distance from the median loss to the VaR
_FEASIBLE = 1e-7


class AlphaConservativeProblem:
    """CAP(α) for a run, with its functions and an incumbent of its own.

    Each point that it sees is also offered to the run, where the true VaR decides.
    """

    def __init__(self, run: Run, alpha: float | None, tolerance: float | None) -> None:
        scaled = run.scaled
        resolved = run.scaled.resolved
        self.run = run
        (self._risk,) = resolved.var_risks
        self.minimises_var = resolved.minimises_var
        self.allowed = float(self._risk.confidence_level.tail_probability)
        self.best = math.inf
        self._units = scaled.variables.share_units
        self._limit = next((lim.most for lim in resolved.limits if lim.measure is self._risk), 0.0)
        self._weights = np.ascontiguousarray(self._risk.scenarios.weights())
        self._tolerance = tolerance and tolerance / abs(scaled.unit)
        var_risk = (
            scaled.var_risks[0] if scaled.var_risks and scaled.var_risks[0].starts is None else None
        )
        self._columns = (
            None if var_risk is None else np.array(var_risk.losses.T * var_risk.unit, order="C")
        )
        region = scaled.region
        start = (region.lower + region.upper) / 2 if run.best is None else run.best
        losses = self._losses(start)
        spread = self._risk.tail.value_at_risk(losses) - np.median(losses)
        self.alpha = float(
            alpha or _DEFAULT_ALPHA * (spread if spread > 0 else np.ptp(losses) or 1)
        )
        if run.best is not None:
            self.consider(start)
        if self.minimises_var:
            least = scaled.objective_range[0]
            most = min(self.best, scaled.objective_range[1] + self.alpha / scaled.unit)
            region = with_variables(region, least, max(most, least + 1e-6))
        self.hull = Hull.of(region)

    @property
    def cutoff(self) -> float:
        """CAP is solved when nothing in it is below this."""
        if math.isinf(self.best):
            return self.best
        return self.best - (self._tolerance or self.run.tolerance(self.best))

    def objective(self, w: Floats) -> tuple[float, Floats]:
        """f and a subgradient."""
        scaled = self.run.scaled
        gradient = np.zeros(w.size)
        if isinstance(function := scaled.resolved.objective, Convex):
            shares = w[: self._units.size] * self._units
            gradient[: shares.size] = function.subgradient(shares) * self._units
            return function.value(shares), gradient
        cost = np.eye(w.size)[-1] if scaled.cost is None else scaled.cost
        return float(cost @ w), cost

    def ramps(self, w: Floats) -> tuple[float, Floats, float]:
        """E Φ_1, a subgradient of it, and E Φ_2."""
        x = w[: w.size - self.minimises_var]
        unit = self.run.scaled.unit
        threshold = w[-1] * unit if self.minimises_var else self._limit
        slopes = np.empty(self._weights.size)
        first, second = ramp_sums(
            self._losses(x), self._weights, float(threshold), self.alpha, slopes
        )
        gradient = np.zeros(w.size)
        if self._columns is not None:
            gradient[: x.size] = np.einsum("ji,i->j", self._columns, slopes)
        else:
            active = np.flatnonzero(slopes)
            shares = x[: self._units.size] * self._units
            subgradient = self._risk.exposure.subgradient(shares, active, slopes[active])
            gradient[: shares.size] = subgradient * self._units
        if self.minimises_var:
            gradient[-1] = -unit * slopes.sum()
        return first, gradient, second

    def consider(self, w: Floats) -> None:
        """Take the best value that CAP has for the shares of `w`, which must lie in X."""
        run = self.run
        x = w[: run.scaled.region.lower.size]
        losses = self._losses(x)
        slopes = np.empty(self._weights.size)

        def overrun(threshold: float) -> float:
            first, second = ramp_sums(losses, self._weights, threshold, self.alpha, slopes)
            return first - second - self.allowed

        threshold = run.objective * run.scaled.unit if self.minimises_var else self._limit
        if (
            np.einsum("i,i", self._weights, losses > threshold + 1e-9 * abs(threshold))
            <= self.allowed + 1e-9
        ):
            run.offer(x)
        if not self.minimises_var:
            if overrun(self._limit) <= _FEASIBLE:
                self.best = min(self.best, self.objective(x)[0])
        elif math.isinf(self.best) or overrun(self.best * run.scaled.unit) < 0:
            var = self._risk.tail.value_at_risk(losses)
            # The shift picks the left end of a flat stretch.
            ends = var - 0.01 * self.alpha, var + 1.01 * self.alpha
            threshold = brentq(lambda m: overrun(m) - 1e-11, *ends, xtol=1e-10 * self.alpha)
            self.best = min(self.best, threshold / run.scaled.unit)

    def report(self, bound: float) -> None:
        run = self.run
        violation = None
        if run.best is not None:
            threshold = self.best * run.scaled.unit if self.minimises_var else self._limit
            violation = float(
                self._weights @ (self._losses(run.best) > threshold + 1e-9 * abs(threshold))
            )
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
