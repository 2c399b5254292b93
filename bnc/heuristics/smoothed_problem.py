"""A problem with all its risks smoothed, solved to a local optimum from several starts."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_problem import ScaledRisk
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, Differentiable
from bnc.heuristics.smoothed_risk import Scale, SmoothedRisk
from bnc.kernels.box_lp import Polytope
from bnc.matrices import cells_of
from bnc.model.exposure import largest_by_scenario, scenario_of_rows, worst_rows
from bnc.model.named_risks import NamedRisk, is_risk_limit
from bnc.model.risk import largest
from bnc.runtime.run import Run

NearestRounder = Callable[[Run, Floats, list[tuple[Floats, float]]], Floats | None]
"""From a point and linear limits, to a near point that keeps the integer rules."""

_ROUNDS = 3
_MOST_ROUNDS = 8
_FEASIBLE = 1e-3
_ITERATIONS = 60
_EXACT_ITERATIONS = 150
_LARGE_TABLE = 4_000_000  # cells
_MARGIN = 0.1  # of a risk's size: how far a loss that is out of sight may rise in one round
_EXCESS_COST = 3.0  # of a limit against the objective, when portfolios are compared
_DISTINCT = 0.2  # two starts differ by this part of their shares


class SmoothedProblem:
    """Minimises a smoothed objective under smoothed limits, keeping every other rule exactly."""

    def __init__(
        self,
        run: Run,
        risks: Sequence[NamedRisk],
        scales: Sequence[Scale],
        smoothing: float,
        rounder: NearestRounder,
    ) -> None:
        """`run` lends its scaled problem and its clock. `risks` give the kinds and limits."""
        self._run = run
        self._variables = run.scaled.variables
        self._rounder = rounder
        self._risks = [
            _Excess(
                SmoothedRisk(named.risk, smoothing * scale.bandwidth / rows.unit),
                rows,
                named.limit or 0.0,
                scale.room,
            )
            for named, rows, scale in zip(risks, run.scaled.risks, scales, strict=True)
        ]
        has_risk_objective = risks[0].limit is None
        self._limits = self._risks[has_risk_objective:]
        self._objective: Differentiable = (
            self._risks[0] if has_risk_objective else self._linear_objective
        )
        self._size = 1.0  # of a linear objective

    def solve(self, portfolios: Sequence[Floats], most_starts: int) -> Floats | None:
        """The best shares found from the most promising `portfolios`, some of which may ignore
        the integer rules. None if those rules were not met."""
        variables = self._variables
        scaled = self._run.scaled
        points = [variables.point_of(shares) for shares in portfolios]
        if scaled.cost is not None:
            self._size = float(scaled.sizes @ np.abs(points[0])) or float(scaled.sizes.sum()) or 1.0
        starts = _distinct(sorted(points, key=self._merit), most_starts)
        ends = [self._descend(variables.outer, start[: variables.width]) for start in starts]
        best = min(ends, key=self._merit)
        if not variables.steps.any():
            return variables.shares_of(best)
        rounded = self._rounder(self._run, best, [_tangent(g, best) for g in self._limits])
        whole = [] if rounded is None else [variables.shares_of(rounded)]
        whole += [shares for shares in portfolios if self._keeps_rules(shares)][:most_starts]
        whole += [self._with_integers_fixed(shares) for shares in whole]
        kept = filter(self._keeps_rules, whole)
        return min(kept, key=lambda shares: self._merit(variables.point_of(shares)), default=None)

    def unbiased_steps(self, shares: Floats) -> Iterator[Floats]:
        """For CVaRs alone: portfolios that tend to the optimum without smoothing or integer rules.

        Each step adds cuts to the run, which tend to those that prove that optimum.
        """
        variables = self._variables
        run = self._run
        x = variables.point_of(shares)[: variables.width]
        if run.scaled.cost is not None:
            self._size = float(run.scaled.sizes[: x.size] @ np.abs(x)) or 1.0
        solver = AugmentedLagrangian(variables.outer, x, run.clock, self._limits)
        while not run.is_over():
            for excess in self._risks:
                excess.focus(solver.x)
            solver.descend(self._objective, 1.0, _EXACT_ITERATIONS, tolerance=1e-14)
            for excess, risk in zip(self._risks, run.scaled.cvar_risks, strict=True):
                if (cut := excess.recentre(solver.x)) is not None:
                    run.cuts.add(risk, cut)
            yield variables.shares_of(solver.feasible_point())

    def _with_integers_fixed(self, shares: Floats) -> Floats:
        variables = self._variables
        point = self._variables.point_of(shares)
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
        for rounds in range(1, _MOST_ROUNDS + 1):
            for risk in self._risks:
                risk.focus(solver.x)
            solver.descend(self._objective, 1.0, _ITERATIONS)
            if rounds >= _ROUNDS and solver.violation() <= _FEASIBLE:
                break
        for risk in self._risks:
            risk.focus(None)
        return solver.feasible_point()

    def _linear_objective(self, x: Floats) -> tuple[float, Floats]:
        assert self._run.scaled.cost is not None
        cost = self._run.scaled.cost[: x.size] / self._size
        return float(cost @ x), cost

    def _merit(self, x: Floats) -> float:
        excess = sum(max(limit(x)[0], 0.0) for limit in self._limits)
        return self._objective(x)[0] + _EXCESS_COST * excess


class _Excess:
    """x → (a smoothed risk − its limit) / size, and its gradient."""

    def __init__(self, smoothed: SmoothedRisk, risk: ScaledRisk, limit: float, size: float) -> None:
        self._limit = limit / risk.unit
        self._size = size / risk.unit
        self._risk = risk
        self._bias = 0.0
        self._whole = self._seen = smoothed, risk.table, risk.starts

    def focus(self, x: Floats | None) -> None:
        """On a large table, look only at the scenarios that matter near `x`. None: at all."""
        smoothed, table, starts = self._seen = self._whole
        if x is None or cells_of(table.matrix) <= _LARGE_TABLE:
            return
        row_losses = table.losses(x)
        heights = smoothed.heights(largest_by_scenario(row_losses, starts))
        count = max(int((heights > -_MARGIN * self._size).sum()), 2 * int((heights > 0).sum()))
        scenarios = np.sort(largest(heights, count))
        owner = scenario_of_rows(starts, row_losses.size)
        rows = np.flatnonzero(np.isin(owner, scenarios, kind="table"))
        starts = None if starts is None else np.searchsorted(owner[rows], scenarios)
        self._seen = smoothed.only(scenarios), table.only(rows), starts

    def recentre(self, x: Floats) -> Floats | None:
        """For a CVaR: update the multipliers of its scenarios, and give the cut that they make."""
        (smoothed, table, starts) = self._whole
        risk = self._risk
        assert isinstance(risk, ScaledCVaR)
        worst = worst_rows(row_losses := table.losses(x), starts)
        multipliers = smoothed(losses := row_losses[worst])[1]
        smoothed.recentre(losses)
        self._bias = smoothed(losses)[0] - float(risk.cut(x) @ x)
        weights = np.zeros(row_losses.size)
        weights[worst] = multipliers / multipliers.sum()
        return table.combination(weights) if (weights[worst] <= risk.weights).all() else None

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        smoothed, table, starts = self._seen
        row_losses = table.losses(x)
        if starts is None:
            value, slopes = smoothed(row_losses)
        else:
            worst = worst_rows(row_losses, starts)
            slopes = np.zeros(row_losses.size)
            value, slopes[worst] = smoothed(row_losses[worst])
        return (value - self._bias - self._limit) / self._size, table.combination(
            slopes
        ) / self._size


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
