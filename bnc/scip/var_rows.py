"""One VaR in the SCIP model:  L_r x − z ≤ M_r y_i  and  Σ mass_i y_i ≤ budget."""

from functools import cached_property
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_var import ScaledVaR
from bnc.runtime.run import Run
from bnc.scip.expressions import Columns, linear
from bnc.tolerances import BUDGET_ROW_SLACK, SMALLEST_BIG_M, ZERO_BIG_M


class VaRRows:
    """The y variables, the budget row and the big-M rows of one VaR.

    `big_m[r]` bounds L_r x − z for every portfolio that beats the incumbent. A scenario has a y
    if that is positive for one of its rows, and a row is needed unless it is negative.

    For a VaR constraint, z is fixed at the limit. Inside SCIP, losses are in units of `unit`.
    """

    def __init__(self, run: Run, columns: Columns, var_risk: ScaledVaR, big_m: Floats) -> None:
        self.var_risk = var_risk
        self._run = run
        self._model = columns.model
        self._x = columns.x
        self.big_m = np.where(var_risk.row_masses > 0, big_m, -np.inf)
        self.rows: dict[int, Any] = {}
        number = run.scaled.var_risks.index(var_risk)
        self._suffix = f"_var{number + 1}" if number else ""
        self.unit = columns.z_unit
        self.z = columns.z
        if var_risk.limit is not None:
            self.unit = 1.0
            self.z = self._model.addVar(
                f"limit{self._suffix}", lb=var_risk.limit, ub=var_risk.limit
            )
        scenarios = np.flatnonzero(var_risk.by_scenario(self.big_m) > 0)
        affordable = var_risk.tail.masses[scenarios] <= var_risk.tail.budget
        self.y: dict[int, Any] = {}
        for i, fits in zip(scenarios.tolist(), affordable.tolist(), strict=True):
            if run.clock.should_stop():  # then the model is never solved
                return
            self.y[i] = self._model.addVar(f"y{i}{self._suffix}", "B", ub=float(fits))
        masses = var_risk.tail.masses[scenarios] * affordable
        budget = var_risk.tail.budget
        if budget > 1e5:
            masses = masses / budget
            budget = 1 + BUDGET_ROW_SLACK
        self._model.addCons(linear(masses, [*self.y.values()]) <= budget, f"budget{self._suffix}")

    def add_row(self, row: int) -> None:
        coefficients = [*self.var_risk.losses[row] / self.unit, -1.0, -self._y_coefficient(row)]
        variables = [*self._x[: len(coefficients) - 2], self.z]
        if (y := self.y.get(int(self.var_risk.scenario_of[row]))) is not None:
            variables.append(y)
        self.rows[row] = self._model.addCons(
            linear(np.array(coefficients), variables) <= 0, f"row{row}{self._suffix}"
        )

    def add_rows(self) -> None:
        for row in np.flatnonzero(self.big_m >= 0).tolist():
            if self._run.clock.should_stop():
                return
            self.add_row(row)

    def _y_coefficient(self, row: int) -> float:
        """M in SCIP's units. Tiny ones upset the LP, and a larger one is just as valid."""
        big_m = self.big_m[row] / self.unit
        return float(max(big_m, SMALLEST_BIG_M)) if big_m > ZERO_BIG_M else 0.0

    def z_value(self, solution: Any = None) -> float:
        return float(self._model.getSolVal(solution, self.z) * self.unit)

    def y_values(self) -> Floats:
        """(scenarios,) in the current LP solution."""
        values = np.zeros(self.var_risk.tail.masses.size)
        values[list(self.y)] = [variable.getLPSol() for variable in self.transformed_y.values()]
        return values

    @cached_property
    def transformed_y(self) -> dict[int, Any]:
        return {i: self._model.getTransformedVar(variable) for i, variable in self.y.items()}

    def fixed_y(self, scenario: int) -> bool | None:
        """The value that a y is fixed to at the current node, if any."""
        variable = self.transformed_y.get(scenario)
        if variable is None or variable.getUbLocal() < 0.5:
            return False
        return True if variable.getLbLocal() > 0.5 else None

    def fix_y(self, child: Any, scenario: int, exceeds: bool) -> None:
        """Fix a y in a new child of the current node, unless it is fixed already."""
        if self.fixed_y(scenario) is None:
            change = self._model.chgVarLbNode if exceeds else self._model.chgVarUbNode
            change(child, self.transformed_y[scenario], float(exceeds))

    def describe(self, scenario: int, exceeds: bool) -> str:
        which = f" the {self.var_risk.name}" if self._suffix else " the VaR"
        return f"scenario {scenario} {'may exceed' if exceeds else 'stays within'}{which}"
