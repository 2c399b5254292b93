"""A constraint handler that enforces convex risks by cuts.

Each round adds a cut for every risk that is violated. For a CVaR that is the mean of the worst
scenarios: Huang and Subramanian's Iterative Estimation Maximization. The cuts are lazy, so a model
with integers is solved in one tree.

With many contracts, cuts take hundreds of rounds to converge, and must do so at every node.
Where a CVaR's tail is short beside the number of contracts, its scenarios get lazy rows instead.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT

from bnc.arrays import Floats
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.scip.constraint_handler import ConstraintHandler
from bnc.scip.cvar_rows import CVaRRows
from bnc.scip.expressions import ScipRow
from bnc.scip.plugin import Verdict, callback
from bnc.scip.views import add_to_lp
from bnc.tolerances import SCIP_FEASIBILITY

_BEFORE_BRANCHING = 1000
_AFTER_THE_ROWS = -2_900_000
_TAIL_PER_CONTRACT = 8
_TOWARDS_THE_LP = 0.2
_WORTH_SEPARATING = 1e-5


class ConvexRiskHandler(ConstraintHandler):
    """Keeps each convex risk within its limit, or below the objective z, by lazy cuts or rows."""

    def __init__(self, risks: list[ScaledConvexRisk], cuts_converged: bool) -> None:
        """If the cuts have converged on a problem without integers, it needs no rows."""
        self._risks = risks
        self._cuts_converged = cuts_converged

    def include(self, model: Any) -> None:
        scaled = self.master.run.scaled
        is_hard = not self._cuts_converged or scaled.variables.steps.any()
        self._rows: dict[ScaledConvexRisk, CVaRRows] = {
            risk: CVaRRows(self.master, risk)
            for risk in self._risks
            if is_hard and isinstance(risk, ScaledCVaR) and _has_short_tail(risk)
        }
        self._centre: Floats | None = None
        self._last_enforced = np.zeros(0)
        model.setParam("separating/gomory/freq", -1)  # too costly on these dense rows
        if not scaled.var_risks:  # the LPs of strong branching and of dives get no lazy cuts
            model.setParam("branching/pscost/priority", 100_000)
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.register(
            "cvar",
            "each convex risk is within its limit",
            _BEFORE_BRANCHING if self._rows else _AFTER_THE_ROWS,
            chckpriority=_AFTER_THE_ROWS,
            sepapriority=100_000,
            sepafreq=1,
        )

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        self.master.lock(self.master.x, kind, positive + negative, positive + negative)
        lazy = [v for rows in self._rows.values() for v in (rows.var, *rows.over)]
        self.master.lock([self.master.z, *lazy], kind, positive, negative)

    @callback()
    def conssepalp(self, *_: Any) -> Verdict:
        return self._cut_off(_WORTH_SEPARATING) or SCIP_RESULT.DIDNOTFIND

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        point = np.append(self._point(None), self.model.getCurrentNode().getNumber())
        stuck = np.array_equal(point, self._last_enforced)
        self._last_enforced = point
        # If the last cuts moved nothing, only the LP's tolerance is left.
        return (not stuck and self._cut_off(2 * SCIP_FEASIBILITY)) or SCIP_RESULT.FEASIBLE

    def _point(self, solution: Any) -> Floats:
        master = self.master
        x = master.x_values(solution)[: master.run.scaled.variables.width]
        return np.append(x, self.model.getSolVal(solution, master.z))

    def is_violated(self, solution: Any) -> bool:
        point = self._point(solution)
        return any(self._violated(point, point, 2 * SCIP_FEASIBILITY))

    def _cut_off(self, least: float) -> Verdict | None:
        """Plain cuts zigzag in many dimensions. Those taken at a slowly moving centre do not."""
        point = self._point(None)
        run = self.master.run
        if self._centre is None:
            self._centre = point if run.best is None else np.append(run.best[: point.size - 1], 0)
        self._centre = self._centre + _TOWARDS_THE_LP * (point - self._centre)
        broken = dict(self._violated(point, point, least))
        added = []
        central = dict(self._violated(self._centre, point, least)) if broken else {}
        for risk, cut in broken.items():
            rows = self._rows[risk].violated(point, least / 2) if risk in self._rows else []
            added += rows or [central.get(risk, cut)]
        if not added:
            return None
        self.master.log.on().cuts["cvar"] += len(added)
        infeasible = any(add_to_lp(self.model, row, "#cvar", True) for row in added)
        return SCIP_RESULT.CUTOFF if infeasible else SCIP_RESULT.SEPARATED

    def _violated(
        self, taken_at: Floats, point: Floats, least: float
    ) -> Iterator[tuple[ScaledConvexRisk, ScipRow]]:
        master = self.master
        for risk in self._risks:
            cut = risk.cut(taken_at)
            if risk.limit is None:
                row = np.append(cut / master.unit, -1.0)
                most = 0.0
            else:
                scale = abs(risk.limit) if 1e-3 < abs(risk.limit) < 1 else 1.0
                row = np.append(cut, 0.0) / scale
                most = risk.limit / scale
            if row @ point - most > least * max(1.0, abs(most)):
                variables = [*master.x[: cut.size], master.z]
                yield risk, ScipRow(variables, row, -self.model.infinity(), most)


def _has_short_tail(risk: ScaledCVaR) -> bool:
    return risk.tail_size <= _TAIL_PER_CONTRACT * risk.contracts
