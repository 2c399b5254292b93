"""Nemirovski and Shapiro's convex approximation, by Kelley's cutting planes.

With ψ(g) = (1 + g)⁺, their constraint says exactly that the CVaR of g is at most 0. So each VaR
gives way to the CVaR at its level.
"""

import math

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import padded, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.model.measures import Convex, Linear, Measure, Risk
from bnc.model.tail_risks import TailRisk
from bnc.results.result import Approximation
from bnc.runtime.run import Run


def convex_approximation(run: Run) -> None:
    scaled = run.scaled
    resolved = run.scaled.resolved
    units = scaled.variables.share_units
    region = scaled.region
    lp = RegionLP(with_variables(region, -np.inf, np.inf))
    limits = [limit for limit in resolved.limits if isinstance(limit.measure, Risk)]
    x: Floats = (region.lower + region.upper) / 2
    lowest = -math.inf
    value = math.inf
    solution = None
    scale = 0.0
    gap = run.gap if resolved.has_functions else 0.0

    def add_cut(excess: float, gradient: Floats, on_objective: float) -> None:
        row = padded((gradient * units)[None], x.size)[0]
        lp.add_row(np.append(row, on_objective), float(row @ x - excess))

    solved = False
    while not run.clock.should_stop():
        shares = x[: units.size] * units
        feasible = math.isfinite(lowest)
        for limit in limits:
            risk, gradient = _tangent(limit.measure, shares)
            if risk - limit.most > 1e-9 * (np.abs(gradient) @ units):
                add_cut(risk - limit.most, gradient, 0.0)
                feasible = False
        height, gradient = _tangent(resolved.objective, shares)
        height = height / scaled.unit
        gradient = gradient / scaled.unit
        scale = scale or float(np.abs(gradient * units).max()) or 1.0
        add_cut(height, gradient, -scale)
        if feasible and height < value:
            value = height
            solution = x
        solved = value - lowest <= max(gap * abs(value), 2e-9 * scale) < math.inf
        if solved or (point := lp.maximiser(-np.eye(x.size + 1)[-1])) is None:
            break
        x = point[:-1]
        lowest = point[-1] * scale
    if solution is not None:
        run.forget_incumbent()  # a comparator must show its own portfolio, even if it is worse
        run.offer(solution)
    run.approximation = Approximation(
        name="CVaR approximation",
        objective=run.in_users_units(value),
        bound=run.in_users_units(min(lowest, value)),
        solved=solved,
        violation_probability=_violation_probability(run, value * scaled.unit),
    )


def _tangent(measure: Measure, shares: Floats) -> tuple[float, Floats]:
    if isinstance(measure, Linear):
        return measure.value(shares), measure.coefficients
    if isinstance(measure, Convex):
        return measure.value(shares), measure.subgradient(shares)
    assert isinstance(measure, TailRisk)
    losses = measure.exposure.losses(shares)
    worst = measure.tail.ranking(losses)
    weights = measure.scenarios.weights()[worst] / float(measure.confidence_level.tail_probability)
    weights[-1] += 1 - weights.sum()
    return float(weights @ losses[worst]), measure.exposure.subgradient(shares, worst, weights)


def _violation_probability(run: Run, objective: float) -> float | None:
    """Of the first VaR."""
    if run.shares is None:
        return None
    resolved = run.scaled.resolved
    risk = resolved.var_risks[0]
    threshold = next((limit.most for limit in resolved.limits if limit.measure is risk), objective)
    return float(
        risk.scenarios.weights()
        @ (risk.exposure.losses(run.shares) > threshold + 1e-9 * abs(threshold))
    )
