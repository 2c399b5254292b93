"""A branching rule for minimum lines.

In an LP solution nearly every indicator is fractional, but only those of shares between 0 and
their line are at fault.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule

from bnc.scip.plugin import Plugin, Verdict, callback
from bnc.tolerances import SCIP_FEASIBILITY, SCIP_INTEGRALITY

_BELOW_USERS_RULES = 1_000_000


class MinLineBranching(Plugin, Branchrule):
    """Branches on the share that is furthest from both 0 and its minimum line."""

    def include(self, model: Any) -> None:
        model.includeBranchrule(self, "lines", "keeps minimum lines", _BELOW_USERS_RULES, -1, 1.0)

    @callback()
    def branchexeclp(self, _: bool) -> Verdict:
        master = self.master
        model = self.model
        scaled = self.master.run.scaled
        variables = scaled.variables
        lines = scaled.resolved.rules.min_line
        x = master.x_values()
        shares = x[: lines.size] * variables.share_units
        faults = np.minimum(np.abs(shares), lines - np.abs(shares))
        j = int(faults.argmax())
        if faults[j] < SCIP_FEASIBILITY:
            master.run.offer(variables.point_of(shares))
            master.update_cutoff()
            is_settled = model.getLPObjVal() >= model.getObjlimit()
            return SCIP_RESULT.CUTOFF if is_settled else SCIP_RESULT.DIDNOTRUN
        for number, (contracts, side) in enumerate(variables.indicators, start=variables.width):
            if (
                contracts[0] == j
                and side * shares[j] > 0
                and SCIP_INTEGRALITY < x[number] < 1 - SCIP_INTEGRALITY
            ):
                indicator = model.getTransformedVar(master.x[number])
                nearer_line = 2 * abs(shares[j]) > lines[j]
                for written, fix in ((True, model.chgVarLbNode), (False, model.chgVarUbNode)):
                    first = written == nearer_line
                    fix(
                        model.createChild(float(first), model.getLocalEstimate()),
                        indicator,
                        float(written),
                    )
                return SCIP_RESULT.BRANCHED
        return SCIP_RESULT.DIDNOTRUN

    @callback()
    def branchexecps(self, _: bool) -> Verdict:
        return SCIP_RESULT.DIDNOTRUN
