"""One CVaR in the SCIP model, in Rockafellar and Uryasev's form:

var + Σ weight_i·over_i ≤ the limit,   L_r x − var ≤ over_i for each row r of scenario i.

Each row and its over_i are multiplied by the scenario's importance. SCIP lets a multiplier have the
wrong sign by its tolerance, and the bound is then off by that times the row's slack. So the row of
a vast but rare loss must not be vast itself, and an impossible scenario gets none.
"""

from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.model.exposure import scenario_of_rows
from bnc.model.risk import largest
from bnc.scip.expressions import ScipRow, linear
from bnc.scip.master import Master

_SPARE_ROWS = 10


class CVaRRows:
    """The variables and rows of one CVaR. It has no scenario rows until they are added."""

    def __init__(self, master: Master, cvar_risk: ScaledCVaR) -> None:
        self._master = master
        self._cvar_risk = cvar_risk
        model = master.model
        number = master.run.scaled.cvar_risks.index(cvar_risk) + 1
        self._scenario_of = scenario_of_rows(cvar_risk.starts, cvar_risk.row_count)
        self._importance = cvar_risk.importance[self._scenario_of]  # by row
        self.var = model.addVar(f"var_of_cvar{number}", lb=-cvar_risk.largest_loss - 1)
        self.over: list[Any] = []
        for i in range(cvar_risk.weights.size):
            if master.run.clock.should_stop():  # then the model is never solved
                return
            self.over.append(model.addVar(f"over{i}_cvar{number}"))
        importance = cvar_risk.importance
        weights = cvar_risk.weights / np.where(importance > 0, importance, 1.0)
        total = self.var + linear(weights, self.over)
        model.addCons(master.at_most(cvar_risk, total), f"cvar{number}")

    def add_rows(self) -> None:
        for row in np.flatnonzero(self._importance).tolist():
            if self._master.run.clock.should_stop():
                return
            self._master.model.addCons(self._row(row).constraint())

    def violated(self, x: Floats, least: float) -> list[ScipRow]:
        """The rows that the LP solution breaks most: about a tail's worth."""
        model = self._master.model
        excess = self._cvar_risk.row_losses(x) - model.getSolVal(None, self.var)
        excess *= self._importance
        rows = np.flatnonzero(excess > least)
        excess = excess[rows] - [
            model.getSolVal(None, self.over[i]) for i in self._scenario_of[rows]
        ]
        rows = rows[excess > least]
        excess = excess[excess > least]
        chosen = (
            rows[largest(excess, int(self._cvar_risk.tail_size) + _SPARE_ROWS)]
            if rows.size
            else rows
        )
        return [self._row(row) for row in chosen.tolist()]

    def _row(self, row: int) -> ScipRow:
        losses = self._cvar_risk.rows(np.array([row]))[0]
        master = self._master
        used = np.flatnonzero(losses).tolist()
        variables = [*(master.x[j] for j in used), self.var, self.over[self._scenario_of[row]]]
        coefficients = self._importance[row] * np.append(losses[used], -1.0)
        return ScipRow(variables, np.append(coefficients, -1.0), -master.model.infinity(), 0.0)
