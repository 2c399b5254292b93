"""A constraint handler for  y_i = 0 ⇒ L_i x ≤ z.

It has the last word on every solution. Big-M rows alone would not do: within SCIP's
integrality tolerance, a y near 0 times a large M lets a scenario exceed z for free.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnc.arrays import Ints
from bnc.scip.constraint_handler import ConstraintHandler
from bnc.scip.expressions import linear
from bnc.scip.host_separator import Separator
from bnc.scip.plugin import Verdict, callback
from bnc.scip.var_rows import VaRRows
from bnc.scip.views import View, Views
from bnc.tolerances import SCIP_FEASIBILITY

_AFTER_THE_ROWS = -3_000_000
_ROWS_PER_ROUND = 50
_CLEARLY_VIOLATED = 10 * SCIP_FEASIBILITY


class VaRHandler(ConstraintHandler):
    """Enforces each VaR, adding as needed the cuts of `lazy` or else missing big-M rows."""

    def __init__(self, views: Views, lazy: Separator | None = None) -> None:
        self._views = views
        self._lazy = lazy

    def include(self, model: Any) -> None:
        self.register("implications", "the VaR is at most z", _AFTER_THE_ROWS)

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        master = self.master
        master.lock(master.x, kind, positive + negative, positive + negative)
        for rows in master.var_risks:
            master.lock([rows.z, *rows.y.values()], kind, positive, negative)

    def is_violated(self, solution: Any) -> bool:
        return any(self._overflow(rows, solution).size for rows in self.master.var_risks)

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        for view in self._views:
            if view.rows and (verdict := self._enforce(view, view.rows)) != SCIP_RESULT.FEASIBLE:
                return verdict
        return SCIP_RESULT.FEASIBLE

    def _enforce(self, view: View, rows: VaRRows) -> Verdict:
        exceeding = self._overflow(rows, None)
        if not exceeding.size:
            return SCIP_RESULT.FEASIBLE
        scenario_of = rows.var_risk.scenario_of
        unpaid = exceeding[rows.y_values()[scenario_of[exceeding]] < 0.5]
        if not unpaid.size:
            self._forbid_together(rows, np.unique(scenario_of[exceeding]))
            return SCIP_RESULT.CONSADDED
        if self._add_lazy_cuts(view):
            return SCIP_RESULT.CONSADDED
        if missing := [row for row in unpaid.tolist() if row not in rows.rows][:_ROWS_PER_ROUND]:
            for row in missing:
                rows.add_row(row)
            self.master.log.on().cuts["big-M rows"] += len(missing)
            return SCIP_RESULT.CONSADDED
        for scenario in scenario_of[unpaid].tolist():
            if rows.fixed_y(scenario) is None:
                for exceeds in (True, False):
                    child = self.model.createChild(0.0, self.model.getLocalEstimate())
                    rows.fix_y(child, scenario, exceeds)
                return SCIP_RESULT.BRANCHED
        # Only the LP's tolerance is left. A z that is too low weakens the bound, and no more.
        return SCIP_RESULT.FEASIBLE

    def _add_lazy_cuts(self, view: View) -> bool:
        if self._lazy is None:
            return False
        added = 0
        for cut in self._lazy(view.point()) or ():
            row = view.row(view.checked(cut, "the lazy separator"))
            values = [self.model.getSolVal(None, variable) for variable in row.variables]
            # A cut that the LP takes as met would come back for ever.
            if row.coefficients @ values - row.most > _CLEARLY_VIOLATED * max(1, abs(row.most)):
                self.model.addCons(row.constraint(), "lazy", removable=True, dynamic=True)
                added += 1
        if added:
            self.master.log.on().cuts["lazy mixing"] += added
        return added > 0

    def _overflow(self, rows: VaRRows, solution: Any) -> Ints:
        """The rows above z, worst first, if their scenarios are over the budget. Else none."""
        var_risk = rows.var_risk
        z = rows.z_value(solution)
        excess = var_risk.row_losses(self.master.x_values(solution)) - z
        above = np.flatnonzero(excess > 2 * SCIP_FEASIBILITY * max(abs(z), rows.unit))
        above = above[var_risk.row_masses[above] > 0]
        if (
            var_risk.tail.masses[np.unique(var_risk.scenario_of[above])].sum()
            <= var_risk.tail.budget
        ):
            return above[:0]
        return above[np.argsort(-excess[above])]

    def _forbid_together(self, rows: VaRRows, scenarios: Ints) -> None:
        """Their masses pass the budget by less than the budget row can tell."""
        variables = [rows.y[i] for i in scenarios.tolist()]
        self.model.addCons(linear(np.ones(scenarios.size), variables) <= scenarios.size - 1)
