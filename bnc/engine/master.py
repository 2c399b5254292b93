"""The SCIP model:  min z,  L_i x − z ≤ M_i y_i,  Σ mass_i y_i ≤ budget,  x ∈ X."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import Expr, Model
from pyscipopt.scip import Term

from bnc.arrays import Floats, Ints
from bnc.core.program import power_of_two
from bnc.core.run import Run

FEASIBILITY = 1e-7  # any tighter, and SoPlex cannot follow SCIP's retries
_SAFETY = 2e-8  # taken off every bound of SCIP's, for its tolerances
_BUDGET_SLACK = 1e-6  # unequal masses are checked exactly elsewhere; the row must only not cut

_SETTINGS: dict[str, Any] = {
    "numerics/feastol": FEASIBILITY,
    "misc/catchctrlc": False,
    # Python constraints are invisible to these, and plugins need every variable to stay itself.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "presolving/donotmultaggr": True,
}


class Master:
    """The model of a run, without scenario rows until they are added.

    `big_m[i]` bounds L_i x − z for every portfolio that beats the incumbent. A scenario has a
    y if that is positive, and needs a row unless it is negative.

    Inside SCIP losses are in units of `unit`, so that its absolute tolerances are relative to
    the VaR. Methods here take and give the program's units.
    """

    def __init__(self, run: Run, big_m: Floats) -> None:
        self.run = run
        self.big_m = np.where(run.program.tail.masses > 0, big_m, -np.inf)
        self.unit = unit_of(run)
        self.failure: BaseException | None = None
        self.cutoff = math.inf
        self.counts_nodes = True  # false where a kernel counts the nodes that it is handed
        self.rows: dict[int, Any] = {}
        self.model = model = Model()
        model.hideOutput()
        model.setParams(_SETTINGS)
        region = run.program.region
        self.x = [
            model.addVar(f"x{j}", lb=lower, ub=upper)
            for j, (lower, upper) in enumerate(zip(region.lower, region.upper, strict=True))
        ]
        self.z = model.addVar("z", lb=run.bound / self.unit, obj=1.0)
        self.y = {i: model.addVar(f"y{i}", "B") for i in np.flatnonzero(self.big_m > 0).tolist()}
        self._add_region_rows()
        self._add_budget_row()
        self.update_cutoff()

    def _add_region_rows(self) -> None:
        region = self.run.program.region
        for number, row in enumerate(region.rows):
            expression = linear(row, self.x)
            if math.isfinite(lower := region.row_lower[number]):
                self.model.addCons(expression >= lower, f"constraint{number + 1}_min")
            if math.isfinite(upper := region.row_upper[number]):
                self.model.addCons(expression <= upper, f"constraint{number + 1}_max")

    def _add_budget_row(self) -> None:
        tail = self.run.program.tail
        masses, budget = tail.masses[list(self.y)], tail.budget
        for i in np.array(list(self.y), dtype=np.int64)[masses > budget].tolist():
            self.model.chgVarUb(self.y[i], 0.0)
        masses = np.where(masses > budget, 0.0, masses)
        if budget > 1e5:
            masses, budget = masses / budget, 1 + _BUDGET_SLACK
        self.model.addCons(linear(masses, self.y.values()) <= budget, "budget")

    def add_scenario_row(self, scenario: int) -> None:
        coefficients = [*self.run.program.losses[scenario] / self.unit, -1.0]
        variables = [*self.x, self.z]
        if scenario in self.y:
            coefficients.append(-self.y_coefficient(scenario))
            variables.append(self.y[scenario])
        self.rows[scenario] = self.model.addCons(
            linear(np.array(coefficients), variables) <= 0, f"scenario{scenario}"
        )

    def y_coefficient(self, scenario: int) -> float:
        """M_i in SCIP's units. Tiny ones upset the LP, and a larger one is just as valid."""
        big_m = self.big_m[scenario] / self.unit
        return float(max(big_m, 1e-3)) if big_m > _SAFETY / 100 else 0.0

    def add_scenario_rows(self) -> None:
        for scenario in np.flatnonzero(self.big_m >= 0).tolist():
            if self.run.clock.should_stop():
                return
            self.add_scenario_row(scenario)

    def update_cutoff(self) -> None:
        """Have SCIP prune whatever cannot reach the run's target."""
        if self.run.target < self.cutoff:
            self.cutoff = self.run.target
            limit = self.cutoff / self.unit
            self.model.setObjlimit(limit + _SAFETY * max(1.0, abs(limit)))

    def proven(self, scip_bound: float) -> float:
        """What a lower bound of SCIP's proves about the VaR."""
        limit = self.cutoff / self.unit
        safety = _SAFETY * max(1.0, abs(min(scip_bound, limit)))
        if abs(scip_bound) >= self.model.infinity():
            return self.cutoff if scip_bound > 0 and math.isfinite(limit) else -math.inf
        return min((scip_bound - safety) * self.unit, self.cutoff)

    def point(self, solution: Any = None) -> tuple[Floats, float]:
        """x and z in `solution`, or in the current LP or pseudo solution."""
        *x, z = (self.model.getSolVal(solution, variable) for variable in [*self.x, self.z])
        return np.array(x), z * self.unit

    def local_y_bounds(self, scenario: int) -> tuple[float, float]:
        variable = self.model.getTransformedVar(self.y[scenario])
        return variable.getLbLocal(), variable.getUbLocal()

    def local_fixings(self) -> tuple[Ints, Ints]:
        """The scenarios whose y is 0 at the current node, and those whose y is 1."""
        scenarios = np.array(list(self.y), dtype=np.int64)
        lower, upper = np.array([self.local_y_bounds(i) for i in self.y]).reshape(-1, 2).T
        return scenarios[upper < 0.5], scenarios[lower > 0.5]

    def fix_y(self, node: Any, scenario: int, value: bool) -> None:
        """Fix a y in a new child of the current node, unless it is fixed already."""
        if scenario in self.y and self.local_y_bounds(scenario) == (0.0, 1.0):
            change = self.model.chgVarLbNode if value else self.model.chgVarUbNode
            change(node, self.model.getTransformedVar(self.y[scenario]), float(value))


def unit_of(run: Run) -> float:
    size = 1.0 if run.best is None else abs(run.objective)
    return float(power_of_two(np.array(max(size, run.program.smallest_risk / 8))))


def linear(coefficients: Floats, variables: Iterable[Any]) -> Any:
    """Σ coefficient · variable, without the cost of PySCIPOpt's operators."""
    pairs = zip(variables, coefficients.tolist(), strict=True)
    return Expr({Term(variable): value for variable, value in pairs if value})
