"""A problem with all its risks smoothed, solved to a local optimum.

This one problem seeds `solve` on a long tail, gives the portfolio on a large sparse table, and fits
the smoothed candidates of `recommend`. A smoothing is a part of each risk's `Scale.bandwidth`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.augmented_lagrangian import AugmentedLagrangian, Differentiable, central_point
from bnc.heuristics.skewed_var import SkewedVaR
from bnc.heuristics.smoothed_excess import SmoothedExcess
from bnc.heuristics.smoothed_risk import Scale, SmoothedRisk
from bnc.kernels.box_lp import Polytope
from bnc.model.named_risks import NamedRisk, is_risk_limit
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning

NearestRounder = Callable[[Run, Floats, list[tuple[Floats, float]]], Floats | None]
"""Takes a point and linear limits, and gives a near point that keeps the integer rules."""

_FEASIBLE = 1e-3
_STIFFNESS = 30.0  # of stiff rows, at a point of length 1
_UNBIASED_ITERATIONS = 150
_EXCESS_COST = 3.0  # of a limit against the objective, when portfolios are compared
_DISTINCT = 0.2  # two starts differ by this part of their shares
_SPARE_ROOM = 1e-4  # of a limit's room, which each stage of `follow_smoothings` aims to leave


class Descent(NamedTuple):
    """How a local optimum is sought, in rounds of the method of multipliers.

    Attributes:
        smoother: Makes a smoothed risk from a risk and the noise's standard deviation.
        fewest_rounds: So many are always made.
        most_rounds: So many may be made while a row or a limit is not yet met.
        iterations: Of L-BFGS-B, in each round.
        always_screens: If False, only a large table is cut down to the rows near its tail.
        margin: How far a loss that is screened out may rise in one round, as a part of the room.
        has_stiff_rows: Whether a row's violation counts relative to the size of the portfolio.
            Small shares need that to keep their rows within few rounds.
    """

    smoother: type[SmoothedRisk] = SmoothedRisk
    fewest_rounds: int = 3
    most_rounds: int = 8
    iterations: int = 60
    always_screens: bool = False
    margin: float = 0.1
    has_stiff_rows: bool = False


THOROUGH = Descent()
"""For a portfolio that is used as it is."""

ROUGH = Descent(
    smoother=SkewedVaR,
    fewest_rounds=1,
    most_rounds=3,  # a step may pass a limit in scenarios that were screened out
    iterations=35,
    always_screens=True,
    margin=0.6,  # with only one round, none can correct a step that went too far
    has_stiff_rows=True,
)
"""For a portfolio that an LP will polish, in a problem whose risks are all VaRs."""


class SmoothedProblem:
    """Minimises a smoothed objective under smoothed limits, keeping every other rule exactly."""

    def __init__(
        self,
        run: Run,
        risks: Sequence[NamedRisk],
        scales: Sequence[Scale],
        smoothing: float,
        rounder: NearestRounder,
        descent: Descent = THOROUGH,
    ) -> None:
        """`run` lends its scaled problem and its clock. `risks` give the measures and limits."""
        self._run = run
        self._variables = run.scaled.variables
        self._rounder = rounder
        self._descent = descent
        self._risks = [
            SmoothedExcess(
                descent.smoother(named.risk, smoothing * scale.bandwidth / rows.unit),
                rows,
                limit=named.limit or 0.0,
                size=scale.room,
            )
            for named, rows, scale in zip(risks, run.scaled.risks, scales, strict=True)
        ]
        self._objective: Differentiable = self._linear_objective
        self._limits = self._risks
        if risks[0].limit is None:
            self._objective, *self._limits = self._risks
        self._cost_size = 1.0  # of a linear objective

    def solve(self, portfolios: Sequence[Floats], most_starts: int) -> Floats | None:
        """Find the best shares from the most promising `portfolios`.

        These may ignore the integer rules. The answer is None if those rules could not be met.
        """
        variables = self._variables
        scaled = self._run.scaled
        points = [variables.point_of(shares) for shares in portfolios]
        if scaled.cost is not None:
            size_at_start = float(scaled.sizes @ np.abs(points[0]))
            self._cost_size = size_at_start or float(scaled.sizes.sum()) or 1.0
        starts = _distinct(self._best_first(points), most_starts)
        ends = [self._descend(variables.outer, start[: variables.width]) for start in starts]
        best = self._best_first(ends)[0]
        if not variables.steps.any():
            return variables.shares_of(best)
        within_rules = [shares for shares in portfolios if self._keeps_rules(shares)]
        return self._best_within_rules(best, within_rules[:most_starts])

    def unbiased_steps(self, shares: Floats) -> Iterator[Floats]:
        """Yield portfolios that tend to the optimum without smoothing or integer rules.

        All the risks must be convex. Each step adds cuts to the run, which tend to those that prove
        that optimum.
        """
        variables = self._variables
        run = self._run
        x = variables.point_of(shares)[: variables.width]
        if run.scaled.cost is not None:
            self._cost_size = float(run.scaled.sizes[: x.size] @ np.abs(x)) or 1.0
        solver = AugmentedLagrangian(variables.outer, x, run.clock, self._limits)
        while not run.is_over():
            self._screen_scenarios(solver.x)
            solver.descend(
                self._objective, size=1.0, iterations=_UNBIASED_ITERATIONS, tolerance=1e-14
            )
            for excess, risk in zip(self._risks, run.scaled.convex_risks, strict=True):
                cut = excess.recentre(solver.x)
                if cut is not None:
                    run.cuts.add(risk, cut)
            yield variables.shares_of(solver.feasible_point())

    def _best_within_rules(self, relaxed: Floats, others: list[Floats]) -> Floats | None:
        """Round the point `relaxed`, and compare it with `others` that keep the integer rules."""
        variables = self._variables
        tangents = [_tangent(limit, relaxed) for limit in self._limits]
        rounded = self._rounder(self._run, relaxed, tangents)
        starts = others if rounded is None else [variables.shares_of(rounded), *others]
        ends = [self._with_integers_fixed(shares) for shares in starts]
        kept = filter(self._keeps_rules, [*starts, *ends])
        return min(kept, key=lambda shares: self._merit(variables.point_of(shares)), default=None)

    def _with_integers_fixed(self, shares: Floats) -> Floats:
        variables = self._variables
        point = variables.point_of(shares)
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
        descent = self._descent
        stiffness = _STIFFNESS / (float(start @ start) or 1.0) if descent.has_stiff_rows else 1.0
        solver = AugmentedLagrangian(region, start, self._run.clock, self._limits, stiffness)
        for rounds in range(1, descent.most_rounds + 1):
            self._screen_scenarios(solver.x)
            solver.descend(self._objective, size=1.0, iterations=descent.iterations)
            if rounds >= descent.fewest_rounds and solver.violation() <= _FEASIBLE:
                break
        for excess in self._risks:
            excess.use_all_scenarios()
        return solver.feasible_point()

    def _screen_scenarios(self, x: Floats) -> None:
        """Let the next round read only the scenarios that are near each tail at `x`."""
        for excess in self._risks:
            if self._descent.always_screens or excess.cells > tuning().most_smoothed_cells:
                excess.use_scenarios_near(x, self._descent.margin)

    def _linear_objective(self, x: Floats) -> tuple[float, Floats]:
        assert self._run.scaled.cost is not None
        cost = self._run.scaled.cost[: x.size] / self._cost_size
        return float(cost @ x), cost

    def _best_first(self, points: list[Floats]) -> list[Floats]:
        # A lone point is not worth a pass over the whole table.
        return points if len(points) == 1 else sorted(points, key=self._merit)

    def _merit(self, x: Floats) -> float:
        """The objective, plus a penalty for passing the limits. Lower is better."""
        excess = sum(max(limit(x)[0], 0.0) for limit in self._limits)
        return self._objective(x)[0] + _EXCESS_COST * excess


def central_shares(run: Run) -> Floats:
    """A start that favours no contract, for a smoothing so wide that the start hardly matters."""
    variables = run.scaled.variables
    return central_point(variables.outer)[: variables.share_units.size] * variables.share_units


def follow_smoothings(
    run: Run,
    risks: Sequence[NamedRisk],
    shares: Floats,
    smoothings: Sequence[float],
    rounder: NearestRounder,
    descent: Descent = THOROUGH,
) -> Iterator[Floats]:
    """Solve the problem at one smoothing after another, and yield each stage's shares.

    A stage starts where the last one ended. It aims at the true limits, but may just miss them.
    """
    for smoothing in smoothings:
        if run.is_over():
            return
        scales = [Scale.of(named, shares) for named in risks]
        corrected = [
            _corrected_for_bias(named, scale, smoothing, shares, descent)
            for named, scale in zip(risks, scales, strict=True)
        ]
        problem = SmoothedProblem(run, corrected, scales, smoothing, rounder, descent)
        found = problem.solve([shares], most_starts=1)
        if found is not None:
            shares = found
            yield shares


def _corrected_for_bias(
    named: NamedRisk, scale: Scale, smoothing: float, shares: Floats, descent: Descent
) -> NamedRisk:
    """Move a limit by what the smoothing adds to the risk of `shares`, as it will to the next."""
    if named.limit is None:
        return named
    losses = named.risk.exposure.losses(shares)
    smoothed, _ = descent.smoother(named.risk, smoothing * scale.bandwidth)(losses)
    aim = named.risk.of_losses(losses) + _SPARE_ROOM * scale.room
    return named._replace(limit=named.limit + (smoothed - aim))


def _tangent(limit: Differentiable, x: Floats) -> tuple[Floats, float]:
    """Linearise limit ≤ 0 at `x`, as a row and its right-hand side."""
    value, slope = limit(x)
    return slope, float(slope @ x) - value


def _distinct(points: list[Floats], most: int) -> list[Floats]:
    """The first `most` points that are not near an earlier one."""
    chosen: list[Floats] = []
    for point in points:
        near = _DISTINCT * np.abs(point).sum()
        is_new = all(np.abs(point - other).sum() > near for other in chosen)
        if is_new and len(chosen) < most:
            chosen.append(point)
    return chosen
