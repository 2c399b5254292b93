"""Descend to a local optimum."""

import math
from dataclasses import dataclass, field

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_var import ScaledVaR
from bnc.heuristics.tail_lp import TailLP, Weights

_ENFORCED = 2.0  # the objective's multipliers sum to 1, so any weight above 1 is as good as ∞
_ENFORCED_LIMIT = 1e6  # gives way to the region's rows, where the limit is out of reach


@dataclass(frozen=True, eq=False)
class LocalOptimum:
    """A polished portfolio, ranked by how far its risks pass their limits and then by value."""

    overrun: float = math.inf
    value: float = math.inf
    discarded: dict[ScaledVaR, Ints] = field(default_factory=dict)  # scenarios, worst first

    def beats(self, other: "LocalOptimum") -> bool:
        if max(self.overrun, other.overrun) > 1e-9:
            return self.overrun < other.overrun * (1 - 1e-9)
        return self.value < other.value - 1e-9 * abs(self.value)


def polish(lp: TailLP, x: Floats) -> LocalOptimum:
    """Drop the worst scenarios at `x`, optimise with the others enforced, and repeat.

    Offers the end point to the run. Without a VaR, this is one convex solve.
    """
    run = lp.run
    scaled = lp.run.scaled
    discarded = assess(lp, x, {c: c.row_losses(x) for c in scaled.var_risks}).discarded
    former = LocalOptimum()
    while True:
        weights: Weights = {}
        for var_risk, scenarios in discarded.items():
            enforced = (var_risk.tail.masses > 0) * (
                _ENFORCED if var_risk is lp.focus else _ENFORCED_LIMIT
            )
            enforced[scenarios] = 0.0
            weights[var_risk] = enforced[var_risk.scenario_of]
        if isinstance(lp.focus, ScaledCVaR) and lp.focus.starts is None:
            weights[lp.focus] = lp.focus.weights
        solution = lp.solve(weights)
        x = lp.descend(weights, x) if scaled.smooth_risks else solution
        local = assess(lp, x, lp.row_losses)
        same = all(
            set(local.discarded[c].tolist()) == set(s.tolist()) for c, s in discarded.items()
        )
        if same or not local.beats(former) or run.clock.should_stop():
            break
        former = local
        discarded = local.discarded
    if local.overrun <= 1e-9 and local.value < run.objective + 1e-9 * (1 + abs(local.value)):
        run.offer(lp.point())
    return local


def assess(lp: TailLP, x: Floats, row_losses: dict[ScaledVaR | ScaledCVaR, Floats]) -> LocalOptimum:
    scaled = lp.run.scaled
    overrun = 0.0
    discarded = {}
    if isinstance(risk := scaled.objective_risk, ScaledConvexRisk):
        value = float(risk.cut(x) @ x[: scaled.variables.width])
    else:
        value = 0.0 if scaled.cost is None else float(scaled.cost[: x.size] @ x)
    for var_risk in scaled.var_risks:
        losses = var_risk.by_scenario(row_losses[var_risk])
        ranking = var_risk.tail.ranking(losses)
        discarded[var_risk] = ranking[:-1]
        if var_risk.limit is None:
            value = float(losses[ranking[-1]])
        else:
            # Relative, as is the noise with which the LP breaks ties.
            overrun += max(float(losses[ranking[-1]]) - var_risk.limit, 0.0) / (
                1 + abs(var_risk.limit)
            )
    for smooth_risk in scaled.smooth_risks:
        if smooth_risk.limit is not None:
            excess = float(smooth_risk.cut(x) @ x[: scaled.variables.width]) - smooth_risk.limit
            overrun += max(excess, 0.0) / (1 + abs(smooth_risk.limit))
    return LocalOptimum(overrun, value, discarded)
