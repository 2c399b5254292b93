"""The SCIP model: minimise z, the objective, over x in the region."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model

from bnc.arrays import Floats
from bnc.formulation.conditioning import widest_term
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaling import power_of_two
from bnc.runtime.run import Run
from bnc.scip.expressions import Columns, linear
from bnc.scip.node_log import NodeLog
from bnc.scip.var_rows import VaRRows
from bnc.tolerances import SCIP_CUTOFF_RANGE, SCIP_FEASIBILITY, SCIP_PRESOLVING_RANGE, SCIP_SAFETY

_NEARLY_TIGHT = 1e-3
_TOO_COARSE = 16  # times the unit that the incumbent calls for
_SETTINGS: dict[str, Any] = {
    "numerics/feastol": SCIP_FEASIBILITY,
    "misc/catchctrlc": False,
    # With an objective limit that falls during the solve, this has cut off the optimum.
    "propagating/pseudoobj/freq": -1,
    "propagating/pseudoobj/maxprerounds": 0,
    "separating/aggregation/freq": -1,  # on dense rows it costs far more than it gains
    # Python constraints are invisible to these, and plugins need every variable to stay itself.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "presolving/donotmultaggr": True,
}


class Master:
    """The master problem: a run's SCIP model, with no risks until they are added.

    Inside SCIP the objective is in units of `unit`, so that SCIP's absolute tolerances are
    relative to it. Methods here take and give the scaled problem's units.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.unit = unit_of(run)
        self.failure: BaseException | None = None
        self.cutoff = math.inf
        self.counts_nodes = True  # false where a kernel counts the nodes that it is handed
        self.uses_lp = True  # false while only a kernel has closed nodes
        # Without branching, the bound comes from multipliers that we sum ourselves.
        self.believes_lp = not (run.scaled.is_convex or run.scaling_fault())
        self._sure_bound = run.bound
        self._judged_at = run.objective
        self.var_risks: list[VaRRows] = []
        self.model = model = Model()
        self.log = NodeLog(model, run.records_tree)
        model.hideOutput()
        if _is_ill_conditioned(run, self.unit):
            model.setPresolve(SCIP_PARAMSETTING.OFF)
            model.setParam("presolving/maxrounds", 1)  # for our own presolver
        model.setParams(_SETTINGS)
        if self.believes_lp and widest_term(run.scaled, run.objective_size)[0] > SCIP_CUTOFF_RANGE:
            model.setParam("lp/disablecutoff", 1)
        with suppress(KeyError):  # PaPILO, which only some builds have, ignores our locks
            model.setParam("presolving/milp/maxrounds", 0)
        self.step_counts: dict[int, Any] = {}  # the integer variable behind each x that has steps
        self.x = [self._add_variable(j) for j in range(run.scaled.region.lower.size)]
        self.z = model.addVar("z", lb=max(run.bound / self.unit, -model.infinity()), obj=1.0)
        self._add_region_rows()
        if run.scaled.cost is not None:
            model.addCons(linear(run.scaled.cost / self.unit, self.x) <= self.z, "objective")

    def _add_variable(self, j: int) -> Any:
        scaled = self.run.scaled
        lower = scaled.region.lower[j]
        upper = scaled.region.upper[j]
        if j >= scaled.variables.width:
            self.step_counts[j] = self.model.addVar(f"switch{j}", "B")
            return self.step_counts[j]
        contracts = scaled.resolved.contracts
        name = contracts[j] if j < len(contracts) else "extra"
        name = re.sub(r"\W", "_", name, flags=re.ASCII)[:40]
        variable = self.model.addVar(f"x{j}_{name}", lb=lower, ub=upper)
        if step := scaled.variables.steps[j]:
            count = self.model.addVar(f"steps{j}", "I", round(lower / step), round(upper / step))
            self.model.addCons(variable / step == count, f"grid{j}")
            self.step_counts[j] = count
        return variable

    def _add_region_rows(self) -> None:
        region = self.run.scaled.region
        for number, row in enumerate(region.rows, start=1):
            expression = linear(row, self.x)
            if math.isfinite(lower := region.row_lower[number - 1]):
                self.model.addCons(expression >= lower, f"linear{number}_min")
            if math.isfinite(upper := region.row_upper[number - 1]):
                self.model.addCons(expression <= upper, f"linear{number}_max")

    def add_var_risks(self, big_ms: list[Floats]) -> None:
        """Give each VaR its y and its budget, but no rows yet."""
        columns = Columns(self.model, self.x, self.z, self.unit)
        pairs = zip(self.run.scaled.var_risks, big_ms, strict=True)
        self.var_risks = [VaRRows(self.run, columns, var_risk, big_m) for var_risk, big_m in pairs]

    def at_most(self, risk: ScaledConvexRisk, expression: Any) -> Any:
        """The constraint that `expression` is within the risk's limit, or for the objective z."""
        if risk.limit is None:
            return expression / self.unit - self.z <= 0
        return expression <= risk.limit

    def add_known_cuts(self) -> None:
        """A convex problem needs only those that are nearly tight at its optimum."""
        run = self.run
        optimum = None if run.scaled.var_risks or self.step_counts else run.best
        for risk, row in run.cuts.cuts:
            if optimum is not None:
                threshold = risk.threshold(run.objective)
                if row @ optimum[: row.size] < threshold - _NEARLY_TIGHT * (abs(threshold) + 1e-3):
                    continue
            self.model.addCons(self.at_most(risk, linear(row, self.x)), "cvar_cut", removable=True)

    def update_cutoff(self) -> None:
        """Have SCIP prune whatever cannot reach the run's target."""
        if (target := self.run.target) < self.cutoff:
            self.cutoff, limit = target, target / self.unit
            self.model.setObjlimit(limit + SCIP_SAFETY * max(1.0, abs(limit)))

    def proven(self, scip_bound: float) -> float:
        """What a lower bound of SCIP's proves about the objective."""
        if self.uses_lp and not self._still_believes_lp():
            return -math.inf
        if scip_bound >= min(self.model.getObjlimit(), self.model.infinity()):
            return self.cutoff if math.isfinite(self.cutoff) else -math.inf
        if scip_bound <= -self.model.infinity():
            return -math.inf
        return min((scip_bound - SCIP_SAFETY * max(1.0, abs(scip_bound))) * self.unit, self.cutoff)

    def _still_believes_lp(self) -> bool:
        """A far better incumbent can show SCIP's tolerances to be a real part of the answer."""
        run = self.run
        if self.believes_lp and run.objective < self._judged_at:
            self._judged_at = run.objective
            if self.unit > _TOO_COARSE * unit_of(run) or run.scaling_fault():
                self.believes_lp = False
                run.withdraw_bound(self._sure_bound)
        return self.believes_lp

    def x_values(self, solution: Any = None) -> Floats:
        """In `solution`, or in the current LP or pseudo solution."""
        return np.array([self.model.getSolVal(solution, variable) for variable in self.x])

    def lock(self, variables: list[Any], kind: int, down: int, up: int) -> None:
        """Without locks, SCIP would fix a variable that only a missing row holds back."""
        for variable in variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, down, up)


def _is_ill_conditioned(run: Run, unit: float) -> bool:
    """SCIP's presolving takes coefficients under 1e-9 for 0, and its substitutions make such
    ones out of a step or a small contract. That gives false bounds."""
    scaled = run.scaled
    entries = np.abs(scaled.region.rows[scaled.region.rows != 0])
    return bool(
        scaled.resolved.rules.step.any()
        or min(scaled.spread, unit, entries.min(initial=1)) < SCIP_PRESOLVING_RANGE
    )


def unit_of(run: Run) -> float:
    size = 1.0 if run.best is None else abs(run.objective)
    return float(power_of_two(np.array(max(size, run.small / 8))))
