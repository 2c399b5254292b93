"""Descend to a local optimum."""

import math
from dataclasses import dataclass, field

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_cvar import Shortfall
from bnc.formulation.scaled_var import Chance
from bnc.heuristics.tail_lp import TailLP, Weights

_ENFORCED = 2.0  # the objective's multipliers sum to 1, so any weight above 1 is as good as ∞
_ENFORCED_LIMIT = 1e6  # gives way to the region's rows, where the limit is out of reach


@dataclass(frozen=True, eq=False)
class Local:
    """A portfolio's standing: first by how far its VaRs are over their limits, then by value."""

    overrun: float = math.inf
    value: float = math.inf
    discarded: dict[Chance, Ints] = field(default_factory=dict)  # scenarios, worst first

    def beats(self, other: "Local") -> bool:
        if max(self.overrun, other.overrun) > 1e-9:
            return self.overrun < other.overrun * (1 - 1e-9)
        return self.value < other.value - 1e-9 * abs(self.value)


def polish(lp: TailLP, x: Floats) -> Local:
    """Drop the worst scenarios at `x`, optimise with the others enforced, and repeat.

    Offers the end point to the run. Without a VaR, this is one convex solve.
    """
    run, program = lp.run, lp.run.program
    discarded = standing(lp, x, {c: c.row_losses(x) for c in program.chances}).discarded
    former = Local()
    while True:
        weights: Weights = {}
        for chance, scenarios in discarded.items():
            enforced = (chance.tail.masses > 0) * (
                _ENFORCED if chance is lp.focus else _ENFORCED_LIMIT
            )
            enforced[scenarios] = 0.0
            weights[chance] = enforced[chance.scenario_of]
        if isinstance(lp.focus, Shortfall) and lp.focus.starts is None:
            weights[lp.focus] = lp.focus.weights
        local = standing(lp, lp.solve(weights), lp.row_losses)
        same = all(
            set(local.discarded[c].tolist()) == set(s.tolist()) for c, s in discarded.items()
        )
        if same or not local.beats(former) or run.clock.should_stop():
            break
        former, discarded = local, local.discarded
    if local.overrun <= 1e-9 and local.value < run.objective + 1e-9 * (1 + abs(local.value)):
        run.offer(lp.point())
    return local


def standing(lp: TailLP, x: Floats, row_losses: dict[Chance | Shortfall, Floats]) -> Local:
    program, overrun, discarded = lp.run.program, 0.0, {}
    if isinstance(risk := program.objective_risk, Shortfall):
        value = float(risk.cut(x) @ x[: program.variables.width])
    else:
        value = 0.0 if program.cost is None else float(program.cost[: x.size] @ x)
    for chance in program.chances:
        losses = chance.by_scenario(row_losses[chance])
        ranking = chance.tail.ranking(losses)
        discarded[chance] = ranking[:-1]
        if chance.limit is None:
            value = float(losses[ranking[-1]])
        else:
            overrun += max(float(losses[ranking[-1]]) - chance.limit, 0.0)
    return Local(overrun, value, discarded)
