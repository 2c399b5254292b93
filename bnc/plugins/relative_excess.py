"""A presolver that tightens the big-Ms by relative excessive loss (Feng, Wächter and Staum)."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_PRESOLTIMING, SCIP_RESULT, Presol

from bnc.engine.plugin import Plugin, Verdict, callback
from bnc.search.pair_bounds import relative_excess_caps

_FIRST = 100_000_000  # it must see the rows before another presolver rewrites them


class RelativeExcess(Plugin, Presol):
    """M_i becomes the (k+1)-th smallest of max (L_i − L_j)·x over X, taken over all j."""

    def include(self, model: Any) -> None:
        self._done = False
        model.includePresol(
            self, "relative_excess", "tightens big-Ms", _FIRST, 1, SCIP_PRESOLTIMING.FAST
        )

    @callback()
    def presolexec(self, *_: Any) -> Verdict:
        if self._done:
            return SCIP_RESULT.DIDNOTRUN
        self._done = True
        master, former = self.master, self.master.big_m
        master.big_m = relative_excess_caps(master.run, former)
        for scenario in np.flatnonzero(master.big_m < former).tolist():
            self._rewrite(scenario)
        return SCIP_RESULT.SUCCESS

    def _rewrite(self, scenario: int) -> None:
        master, model = self.master, self.model
        if scenario in master.rows:
            model.delCons(model.getTransformedCons(master.rows.pop(scenario)))
            # At M = 0 the row must stay: it may be one of k + 1 identical scenarios.
            if master.big_m[scenario] >= 0:
                master.add_scenario_row(scenario)
        if scenario in master.y and master.big_m[scenario] <= 0:
            model.fixVar(model.getTransformedVar(master.y[scenario]), 0.0)
