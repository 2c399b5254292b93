"""A constraint handler for: an indicator that is off leaves a share of exactly 0.

SCIP takes an indicator of 1e-7 for off, which under a loose share bound still buys a real share.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnc.scip.constraint_handler import ConstraintHandler
from bnc.scip.plugin import Verdict, callback
from bnc.tolerances import SCIP_FEASIBILITY

_AFTER_THE_ROWS = -2_800_000


class IndicatorHandler(ConstraintHandler):
    """Branches on an indicator that SCIP takes for 0 while its contract has a share."""

    def include(self, model: Any) -> None:
        self.register("switches", "an indicator of 0 means no share", _AFTER_THE_ROWS)

    def is_violated(self, solution: Any) -> bool:
        return bool(self._leaking(solution))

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
        variables = self.master.run.scaled.variables
        x = self.master.x_values(solution)
        noise = SCIP_FEASIBILITY * np.abs(x[: variables.share_units.size]).max()
        return [
            self.master.x[number]
            for number, (contracts, side) in enumerate(variables.indicators, start=variables.width)
            if x[number] < 0.5 and side * x[contracts[0]] > noise
        ]
