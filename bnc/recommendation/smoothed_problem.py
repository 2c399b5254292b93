"""A problem with all its risks smoothed, solved to a local optimum from several starts."""

from collections.abc import Sequence

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_var import ScaledVaR
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, Differentiable
from bnc.heuristics.smoothed_risk import SmoothedRisk
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import worst_rows
from bnc.recommendation.folds import is_large_table
from bnc.recommendation.risks import NamedRisk, is_risk_limit
from bnc.recommendation.strategies import Scale
from bnc.runtime.run import Run
from bnc.scip.rounding import round_to_nearest

_ROUNDS = 3
_ITERATIONS, _ITERATIONS_ON_A_LARGE_TABLE = 60, 25
_EXCESS_COST = 3.0  # of a limit against the objective, when portfolios are compared
_DISTINCT = 0.2  # two starts differ by this part of their shares


class SmoothedProblem:
    """Minimises a smoothed objective under smoothed limits, keeping every other rule exactly."""

    def __init__(
        self, run: Run, risks: Sequence[NamedRisk], scales: Sequence[Scale], smoothing: float
    ) -> None:
        """`run` lends its scaled problem and its clock. The limits are those of `risks`."""
        self._run, self._variables = run, run.scaled.variables
        self._limits: list[Differentiable] = []
        self._objective: Differentiable = self._linear_objective
        is_large = is_large_table(risks[0].risk.scenarios)
        self._iterations = _ITERATIONS_ON_A_LARGE_TABLE if is_large else _ITERATIONS
        self._size = 1.0  # of a linear objective
        for named, rows, scale in zip(risks, run.scaled.risks, scales, strict=True):
            smoothed = SmoothedRisk(named.risk, smoothing * scale.bandwidth / rows.unit)
            function = _relative(smoothed, rows, named.limit or 0.0, scale.room)
            if named.limit is None:
                self._objective = function
            else:
                self._limits.append(function)

    def solve(self, portfolios: Sequence[Floats], most_starts: int) -> Floats | None:
        """The best shares found from the most promising `portfolios`, some of which may ignore
        the integer rules. None if those rules were not met."""
        variables, scaled = self._variables, self._run.scaled
        points = [variables.point_of(shares) for shares in portfolios]
        if scaled.cost is not None:
            self._size = float(scaled.sizes @ np.abs(points[0])) or 1.0
        starts = _distinct(sorted(points, key=self._merit), most_starts)
        ends = [self._descend(variables.outer, start[: variables.width]) for start in starts]
        best = min(ends, key=self._merit)
        if not variables.steps.any():
            return variables.shares_of(best)
        rounded = round_to_nearest(self._run, best, [_tangent(g, best) for g in self._limits])
        whole = [] if rounded is None else [variables.shares_of(rounded)]
        whole += [shares for shares in portfolios if self._keeps_rules(shares)][:most_starts]
        whole += [self._with_integers_fixed(shares) for shares in whole]
        kept = filter(self._keeps_rules, whole)
        return min(kept, key=lambda shares: self._merit(variables.point_of(shares)), default=None)

    def _with_integers_fixed(self, shares: Floats) -> Floats:
        variables, point = self._variables, self._variables.point_of(shares)
        region = variables.with_integers_fixed(point)
        if (region.lower < region.upper).any():
            point[: variables.width] = self._descend(region, point[: variables.width])
        return variables.shares_of(point)

    def _keeps_rules(self, shares: Floats) -> bool:
        resolved = self._run.scaled.resolved
        others = (limit for limit in resolved.limits if not is_risk_limit(limit))
        return resolved.rules.allow(shares) and all(limit.holds(shares) for limit in others)

    def _descend(self, region: Polytope, start: Floats) -> Floats:
        start = np.clip(start, region.lower, region.upper)
        solver = AugmentedLagrangian(region, start, self._run.clock, self._limits)
        for _ in range(_ROUNDS):
            solver.descend(self._objective, 1.0, self._iterations)
        return solver.feasible_point()

    def _linear_objective(self, x: Floats) -> tuple[float, Floats]:
        assert self._run.scaled.cost is not None
        cost = self._run.scaled.cost[: x.size] / self._size
        return float(cost @ x), cost

    def _merit(self, x: Floats) -> float:
        excess = sum(max(limit(x)[0], 0.0) for limit in self._limits)
        return self._objective(x)[0] + _EXCESS_COST * excess


def _relative(
    smoothed: SmoothedRisk, rows: ScaledVaR | ScaledCVaR, limit: float, size: float
) -> Differentiable:
    """x → (the smoothed risk − limit) / size."""

    def function(x: Floats) -> tuple[float, Floats]:
        row_losses = rows.row_losses(x)
        if rows.starts is None:
            value, slopes = smoothed(row_losses)
        else:
            worst, slopes = worst_rows(row_losses, rows.starts), np.zeros(row_losses.size)
            value, slopes[worst] = smoothed(row_losses[worst])
        return (value * rows.unit - limit) / size, rows.combination(slopes) * (rows.unit / size)

    return function


def _tangent(limit: Differentiable, x: Floats) -> tuple[Floats, float]:
    value, slope = limit(x)
    return slope, float(slope @ x) - value


def _distinct(points: list[Floats], most: int) -> list[Floats]:
    """The first few that are not near an earlier one."""
    chosen: list[Floats] = []
    for point in points:
        near = _DISTINCT * np.abs(point).sum()
        if len(chosen) < most and all(np.abs(point - other).sum() > near for other in chosen):
            chosen.append(point)
    return chosen
