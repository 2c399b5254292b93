"""A problem as arrays of order 1, always to be minimised."""

import math
from functools import cached_property

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.objective_scale import ObjectiveScale
from bnc.formulation.polytopes import range_over_box, reach, with_rows
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_var import ScaledVaR
from bnc.formulation.scaling import loss_sizes, unit_and_smallest, without_specks
from bnc.formulation.variables import Variables
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import Exposure
from bnc.model.measures import ConvexRisk, Count, Distance, Linear, Risk
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import CVaR, VaR

MOST_CONTRACTS = 6000
"""Of our own simplex, whose dense basis then takes 300 MB and a second to set up."""

ScaledRisk = ScaledVaR | ScaledConvexRisk


class ScaledProblem:
    """The problem that methods solve: a region of x, risks as rows, and an objective to minimise.

    Attributes:
        risks: The objective if it is a risk, and then the limits on risks, in the user's order.
        var_risks: The VaRs among them, which are enforced by branching.
        convex_risks: The others, which are enforced by cuts.
        cvar_risks: The convex ones that can have a row for each scenario in place of cuts.
        smooth_risks: The convex ones that are curved, so that no set of cuts states them exactly.
        cost: Over all the variables, if the objective is linear.
        unit: The user's objective = ours · unit. Negative for a maximum.
        sizes: What each variable adds to the objective, roughly, at a value of 1.
        smallest_size: The least of them that is not 0.
        objective_scale: What "near 0" means for the objective.
        contract_sizes: For each of `risks`, what each contract adds to it, roughly, within its
            bounds. It is 0 for a contract whose losses are mere specks.
    """

    def __init__(
        self,
        resolved: ResolvedProblem,
        shares: Polytope,
        scale_shares: bool = True,
        objective: float | None = None,
    ) -> None:
        """`shares` is the problem's linear region, with finite bounds. `objective` is a
        good portfolio's, in the user's units, if one is known."""
        self.resolved = resolved
        self.variables = Variables(resolved, shares, scale_shares)
        self.region = self.variables.region
        self.risks: list[ScaledRisk] = []
        self.cost: Floats | None = None
        self.unit = 1.0
        self.smallest_size = 1.0
        self.sizes: Floats = np.zeros(0)
        self.contract_sizes: list[Floats] = []
        self._units = self.variables.share_units * (reach(shares) > 0)
        self.objective_scale = ObjectiveScale(resolved.objective, 1.0, 0 * self._units, 1.0)
        if isinstance(resolved.objective, Linear | Count | Distance):
            self._add_cost(objective)
        elif isinstance(resolved.objective, Risk):
            self._add_risk(resolved.objective_name, resolved.objective, None, objective)
        for limit in resolved.limits:
            if isinstance(limit.measure, Risk) and math.isfinite(limit.most):
                self._add_risk(limit.name, limit.measure, limit.most, limit.most)
        self.var_risks = [risk for risk in self.risks if isinstance(risk, ScaledVaR)]
        self.convex_risks = [risk for risk in self.risks if isinstance(risk, ScaledConvexRisk)]
        self.smooth_risks = [risk for risk in self.convex_risks if risk.is_smooth]
        self.cvar_risks = [risk for risk in self.risks if isinstance(risk, ScaledCVaR)]

    def _add_cost(self, value: float | None) -> None:
        cost = self.variables.cost
        unit, self.smallest_size = unit_and_smallest(np.abs(cost), value)
        self.unit = self.resolved.sign * unit
        self.cost = cost / self.unit
        self.sizes = np.abs(self.cost)
        at_one = np.abs(cost[: self._units.size]) / self.variables.share_units
        self.objective_scale = ObjectiveScale(
            self.resolved.objective, unit, at_one, self.smallest_size
        )

    def _add_risk(self, name: str, risk: Risk, limit: float | None, value: float | None) -> None:
        if not isinstance(risk.exposure, Exposure):  # a user's function has no rows
            return
        losses = loss_sizes(risk)
        sizes = without_specks(losses.tail * self._units)
        unit, smallest = unit_and_smallest(sizes, value)
        self.contract_sizes.append(sizes / unit)
        if limit is None:
            self.unit = unit
            self.smallest_size = smallest
            self.sizes = sizes / unit
            ordinary = losses.ordinary * (sizes > 0)
            self.objective_scale = ObjectiveScale(risk, unit, ordinary, smallest, losses.residue)
        else:
            limit /= unit
        self.risks.append(_scaled_risk(name, risk, self.variables, limit, unit))

    @property
    def spread(self) -> float:
        """The smallest contract's risk as a fraction of the largest's."""
        spreads = (s[s > 0].min() / s.max() for s in self.contract_sizes if s.any())
        return float(min(spreads, default=1.0))

    @property
    def objective_risk(self) -> ScaledRisk | None:
        return next((risk for risk in self.risks[:1] if risk.limit is None), None)

    def region_within(self, target: float) -> Polytope:
        """The region of the shares, with a linear objective's cutoff as one more row."""
        cost = self.cost
        variables = self.variables
        if cost is None or cost[variables.width :].any():
            return variables.outer
        return with_rows(variables.outer, cost[None, : variables.width], -np.inf, target)

    @property
    def largest_cost(self) -> float:
        """No linear objective in the box is larger than this, either way."""
        return 0.0 if self.cost is None else float(np.abs(self.cost) @ reach(self.region))

    @property
    def is_too_wide(self) -> bool:
        """For bnc's own simplex, so that SCIP's must do."""
        return self.variables.share_units.size > MOST_CONTRACTS

    @property
    def is_convex(self) -> bool:
        """Whether it needs no branching."""
        return not (self.var_risks or self.variables.steps.any())

    @property
    def counts(self) -> bool:
        """Whether the objective takes whole values only."""
        return isinstance(self.resolved.objective, Count)

    @cached_property
    def objective_range(self) -> tuple[float, float]:
        """A bound below the objective of every portfolio, and one well above."""
        risk = self.objective_risk
        if isinstance(risk, ScaledVaR):
            least = risk.natural_bound
            most = risk.box_range[1][risk.row_masses > 0].max()
        elif self.cost is not None:
            (least,), (most,) = range_over_box(self.cost[None], self.region)
        elif risk:
            (least,), _ = range_over_box(risk.cut(self.region.upper)[None], self.region)
            most = risk.largest_loss + 1
        else:
            return -math.inf, math.inf
        return float(least), float(most + 0.01 * abs(most) + 1)


def _scaled_risk(
    name: str, risk: Risk, variables: Variables, limit: float | None, unit: float
) -> ScaledRisk:
    if isinstance(risk, VaR):
        return ScaledVaR(name, risk, variables, limit, unit)
    if isinstance(risk, CVaR):
        return ScaledCVaR(name, risk, variables, limit, unit)
    assert isinstance(risk, ConvexRisk)
    return ScaledConvexRisk(name, risk, variables, limit, unit)
