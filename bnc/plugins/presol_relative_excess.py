"""A presolver that tightens the big-Ms by relative excessive loss (Feng, Wächter and Staum)."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_PRESOLTIMING, SCIP_RESULT, Presol

from bnc.arrays import Floats
from bnc.formulation.scaled_var import ScaledVaR
from bnc.runtime.run import Run
from bnc.scip.plugin import Plugin, Verdict, callback
from bnc.scip.var_rows import VaRRows
from bnc.search.big_m.iterative_lp import tightened_by_lp
from bnc.search.big_m.pair_bounds import RelativeExcess

_FIRST = 100_000_000  # it must see the rows before another presolver rewrites them


def tightened_big_m(
    run: Run, var_risk: ScaledVaR, big_m: Floats, by_pairs: bool, rounds: int
) -> Floats:
    """By pairs, M_i is the (k+1)-th smallest of max (L_i − L_j)·x over X. Each of the `rounds`
    then maximises L_i x − z over the LP relaxation."""
    if by_pairs:
        big_m = RelativeExcess(run, var_risk).tight_big_m(big_m)
    return tightened_by_lp(run, var_risk, big_m, rounds) if rounds else big_m


class RelativeExcessPresolver(Plugin, Presol):
    """Lowers the big-Ms once, and removes the scenarios that cannot exceed."""

    def __init__(self, by_pairs: bool, rounds: int) -> None:
        self._options = by_pairs, rounds

    def include(self, model: Any) -> None:
        self._done = False
        model.includePresol(self, "big_m", "tightens big-Ms", _FIRST, 1, SCIP_PRESOLTIMING.FAST)

    @callback()
    def presolexec(self, *_: Any) -> Verdict:
        if self._done:
            return SCIP_RESULT.DIDNOTRUN
        self._done = True
        for rows in self.master.var_risks:
            former = rows.big_m
            rows.big_m = tightened_big_m(self.master.run, rows.var_risk, former, *self._options)
            for row in np.flatnonzero(rows.big_m < former).tolist():
                self._rewrite(rows, row)
            for scenario in np.flatnonzero(rows.var_risk.by_scenario(rows.big_m) <= 0).tolist():
                if scenario in rows.y:
                    self.model.fixVar(rows.transformed_y[scenario], 0.0)
        return SCIP_RESULT.SUCCESS

    def _rewrite(self, rows: VaRRows, row: int) -> None:
        if row in rows.rows:
            self.model.delCons(self.model.getTransformedCons(rows.rows.pop(row)))
            # At M = 0 the row must stay: it may be one of k + 1 identical scenarios.
            if rows.big_m[row] >= 0:
                rows.add_row(row)
