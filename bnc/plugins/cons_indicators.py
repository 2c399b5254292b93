"""A constraint handler for: a switch that is off leaves a share of exactly 0.

SCIP takes a switch of 1e-7 for off, which under a loose share bound still buys a real share.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from bnc.scip.plugin import Plugin, Verdict, callback

_AFTER_THE_ROWS = -2_800_000
_NOISE = 1e-7  # of the largest share


class IndicatorHandler(Plugin, Conshdlr):
    def include(self, model: Any) -> None:
        model.includeConshdlr(
            self,
            "switches",
            "an off switch means no share",
            enfopriority=_AFTER_THE_ROWS,
            chckpriority=_AFTER_THE_ROWS,
            needscons=False,
        )

    def conslock(self, *_: Any) -> None:
        """The switches' own rows hold the locks."""

    @callback(on_failure=SCIP_RESULT.INFEASIBLE)
    def conscheck(self, _: Any, solution: Any, *__: Any) -> Verdict:
        return SCIP_RESULT.INFEASIBLE if self._leaking(solution) else SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        return SCIP_RESULT.SOLVELP if self._leaking(None) else SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        model = self.model
        for indicator in map(model.getTransformedVar, self._leaking(None)):
            if indicator.getUbLocal() > 0.5:
                model.chgVarLbNode(model.createChild(0.0, model.getLocalEstimate()), indicator, 1.0)
                model.chgVarUbNode(model.createChild(0.0, model.getLocalEstimate()), indicator, 0.0)
                return SCIP_RESULT.BRANCHED
        return SCIP_RESULT.FEASIBLE

    def _leaking(self, solution: Any) -> list[Any]:
        variables, x = self.master.run.scaled.variables, self.master.x_values(solution)
        noise = _NOISE * np.abs(x[: variables.share_units.size]).max()
        return [
            self.master.x[number]
            for number, (contracts, side) in enumerate(variables.indicators, start=variables.width)
            if x[number] < 0.5 and side * x[contracts[0]] > noise
        ]
