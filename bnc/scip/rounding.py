"""Portfolios that keep the integer rules, from small mixed-integer programs."""

from collections.abc import Callable

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnc.arrays import Floats
from bnc.formulation.scaled_var import ScaledVaR
from bnc.formulation.scip_errors import ScipError, ScipMemoryError, scip_errors
from bnc.model.risk import largest
from bnc.runtime.run import Run
from bnc.scip.expressions import linear
from bnc.scip.master import Master
from bnc.scip.optimize import run_scip

_NODES = 200
_EXCESS_COST = 20.0
_SECONDS = 2.0  # a backstop: the node limit normally comes first


def round_near(run: Run, x: Floats) -> Floats | None:
    """The best portfolio found that discards the same scenarios as `x`. It may break a limit
    on a risk, since only the rows that matter near `x` are there."""

    def add_rows(master: Master) -> None:
        for var_risk in run.scaled.var_risks:
            for row in _near_rows(var_risk, x):
                losses = linear(row, master.x)
                threshold = master.unit * master.z if var_risk.limit is None else var_risk.limit
                master.model.addCons(losses - threshold <= 0)
        master.add_known_cuts()

    return _best_found(run, add_rows)


def round_to_nearest(run: Run, x: Floats, rows: list[tuple[Floats, float]]) -> Floats | None:
    """The portfolio found nearest to `x` that keeps the integer rules, and as far as it can the
    further `rows`, each row · x ≤ limit and of order 1. Large contracts are moved least."""
    sizes = np.resize(run.scaled.sizes, x.size)
    weights = (sizes + sizes.mean() / 10) / (sizes @ np.abs(x)) if sizes @ np.abs(x) else sizes + 1

    def add_rows(master: Master) -> None:
        model = master.model
        terms = []
        for variable, value, weight in zip(master.x, x.tolist(), weights.tolist(), strict=False):
            distance = model.addVar()
            model.addConss([variable - value <= distance, value - variable <= distance])
            terms.append(weight * distance)
        for row, limit in rows:
            excess = model.addVar()
            model.addCons(linear(row, master.x) - excess <= limit)
            terms.append(_EXCESS_COST * excess)
        model.setObjective(quicksum(terms))

    return _best_found(run, add_rows)


def _best_found(run: Run, add_rows: Callable[[Master], None]) -> Floats | None:
    try:
        with scip_errors():
            return _solved_briefly(Master(run), add_rows)
    except ScipMemoryError:
        raise
    except ScipError:  # a heuristic may fail: the search goes on without this portfolio
        return None


def _solved_briefly(master: Master, add_rows: Callable[[Master], None]) -> Floats | None:
    run = master.run
    model = master.model
    try:
        add_rows(master)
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
    return var_risk.rows(kept[largest(losses[kept], 4 * x.size + 50)])
