"""A constraint handler for  y_i = 0 ⇒ L_i x ≤ z.

It has the last word on every solution. Big-M rows alone would not do: within SCIP's
integrality tolerance, a y near 0 times a large M lets a scenario exceed z for free.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from bnc.arrays import Ints
from bnc.engine.master import FEASIBILITY, linear
from bnc.engine.plugin import Plugin, Verdict, callback

_AFTER_THE_ROWS = -3_000_000
_ROWS_PER_ROUND = 50


class Implications(Plugin, Conshdlr):
    """Also adds the rows that the master lacks, as they turn out to be needed."""

    def include(self, model: Any) -> None:
        model.includeConshdlr(
            self,
            "implications",
            "the VaR is at most z",
            enfopriority=_AFTER_THE_ROWS,
            chckpriority=_AFTER_THE_ROWS,
            needscons=False,
        )

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        """Without locks, SCIP would fix a variable that only a missing row holds back."""
        master, both = self.master, positive + negative
        for variable in master.x:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, both, both)
        for variable in [master.z, *master.y.values()]:
            variable = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(variable, kind, positive, negative)

    @callback(on_failure=SCIP_RESULT.INFEASIBLE)
    def conscheck(self, _: Any, solution: Any, *__: Any) -> Verdict:
        return SCIP_RESULT.INFEASIBLE if self._overflow(solution).size else SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        return SCIP_RESULT.SOLVELP if self._overflow(None).size else SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        master, model = self.master, self.model
        exceeding = self._overflow(None)
        if not exceeding.size:
            return SCIP_RESULT.FEASIBLE
        unpaid = [
            i for i in exceeding.tolist() if i not in master.y or model.getVal(master.y[i]) < 0.5
        ]
        if not unpaid:
            self._forbid_together(exceeding)
            return SCIP_RESULT.CONSADDED
        if missing := [i for i in unpaid if i not in master.rows]:
            for scenario in missing[:_ROWS_PER_ROUND]:
                master.add_scenario_row(scenario)
            return SCIP_RESULT.CONSADDED
        for scenario in unpaid:
            if scenario in master.y and master.local_y_bounds(scenario) == (0.0, 1.0):
                for exceeds in (True, False):
                    child = model.createChild(0.0, model.getLocalEstimate())
                    master.fix_y(child, scenario, exceeds)
                return SCIP_RESULT.BRANCHED
        # Only the LP's tolerance is left. A z that is too low weakens the bound, and no more.
        return SCIP_RESULT.FEASIBLE

    def _overflow(self, solution: Any) -> Ints:
        """The scenarios above z, worst first, if they are over the budget. Otherwise none."""
        master, program = self.master, self.master.run.program
        x, z = master.point(solution)
        excess = program.losses_at(x) - z
        above = np.flatnonzero(excess > 2 * FEASIBILITY * max(abs(z), master.unit))
        above = above[program.tail.masses[above] > 0]
        if program.tail.masses[above].sum() <= program.tail.budget:
            return above[:0]
        return above[np.argsort(-excess[above])]

    def _forbid_together(self, scenarios: Ints) -> None:
        """Their masses pass the budget by less than the budget row can tell."""
        variables = [self.master.y[i] for i in scenarios.tolist()]
        self.model.addCons(linear(np.ones(scenarios.size), variables) <= scenarios.size - 1)
