"""Portfolios that keep the integer rules, from small mixed-integer programs."""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnc.arrays import Floats
from bnc.formulation.scaled_var import ScaledVaR
from bnc.formulation.scip_errors import ScipError, ScipMemoryError, scip_errors
from bnc.model.risk import largest
from bnc.runtime.run import Run
from bnc.scip.expressions import linear
from bnc.scip.master import Master
from bnc.scip.optimize import run_scip

_NODES = 200
_SECONDS = 2.0  # a backstop: the node limit normally comes first


def round_near(run: Run, x: Floats) -> Floats | None:
    """The best portfolio found that discards the same scenarios as `x`. It may break a VaR or
    CVaR limit, since only the rows that matter near `x` are there."""
    try:
        with scip_errors():
            return _rounded(Master(run), x)
    except ScipMemoryError:
        raise
    except ScipError:  # a heuristic may fail: the search goes on without this portfolio
        return None


def _rounded(master: Master, x: Floats) -> Floats | None:
    run, model = master.run, master.model
    try:
        for var_risk in run.scaled.var_risks:
            for row in _near_rows(var_risk, x):
                losses = linear(row, master.x)
                threshold = master.unit * master.z if var_risk.limit is None else var_risk.limit
                model.addCons(losses - threshold <= 0)
        master.add_known_cuts()
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        model.setParam("branching/pscost/priority", 100_000)
        model.setParam("limits/nodes", _NODES)
        model.setParam("limits/time", float(np.clip(run.clock.seconds_left(), 0, _SECONDS)))
        run_scip(model, run.clock)
        return master.x_values(model.getBestSol()) if model.getNSols() else None
    finally:
        model.free()


def _near_rows(var_risk: ScaledVaR, x: Floats) -> Floats:
    losses = var_risk.row_losses(x)
    discarded = var_risk.tail.ranking(var_risk.by_scenario(losses))[:-1]
    kept = np.flatnonzero(~np.isin(var_risk.scenario_of, discarded) & (var_risk.row_masses > 0))
    return var_risk.losses[kept[largest(losses[kept], 4 * x.size + 50)]]
