"""Plain SCIP, HiGHS and Gurobi, with default settings, on the tight big-M model.

The model has no rows whose M is negative. Building it is not timed.
"""

import math
import os
import time
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec

import numpy as np
from pyscipopt import Model
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc
from benchmarks.common import geometric_mean, instance, run_of
from bnc.scip.expressions import linear
from bnc.search.big_m.pair_bounds import RelativeExcess

UNIT_INSTANCES = ("cat-5000-1", "cat-5000-2", "cat-5000-3")


@dataclass(frozen=True)
class Outcome:
    seconds: float
    gap: float
    finished: bool

    def __str__(self) -> str:
        if self.finished:
            return f"{self.seconds:.1f} s"
        gap = (
            f"{self.gap:.{0 if self.gap >= 0.1 else 1}%} gap"
            if self.gap < 10
            else "no useful bound"
        )
        return f"{gap} at {self.seconds:.0f} s"


@dataclass(frozen=True)
class Matrices:
    cost: np.ndarray
    bounds: Bounds
    rows: LinearConstraint
    integer: np.ndarray


def tight_model(problem: bnc.Problem) -> Matrices:
    """Over x, z and y, for a problem with one VaR. For a VaR constraint, z is its limit."""
    run = run_of(problem)
    scaled, region, (var_risk,) = run.scaled, run.scaled.region, run.scaled.var_risks
    big_m = RelativeExcess(run, var_risk).tight_big_m(var_risk.natural_big_m)
    kept = np.flatnonzero(big_m >= 0)
    n, count = region.lower.size, kept.size
    matrix = sparse.bmat(
        [
            [var_risk.losses[kept], -np.ones((count, 1)), sparse.diags(-big_m[kept].round(12))],
            [region.rows, None, None],
            [None, None, var_risk.tail.masses[None, kept]],
        ],
        format="csr",
    )
    cost = np.eye(n + 1)[n] if scaled.cost is None else scaled.cost
    return Matrices(
        cost=np.pad(cost, (0, n + 1 + count - cost.size)),
        bounds=Bounds(
            [*region.lower, var_risk.threshold(-np.inf), *[0] * count],
            [*region.upper, var_risk.threshold(np.inf), *[1] * count],
        ),
        rows=LinearConstraint(
            matrix,
            [*[-np.inf] * count, *region.row_lower, -np.inf],
            [*[0] * count, *region.row_upper, var_risk.tail.budget],
        ),
        integer=np.arange(n + 1 + count) > n,
    )


def plain_scip(matrices: Matrices, time_limit: float) -> Outcome:
    model, bounds, rows = Model(), matrices.bounds, matrices.rows
    model.hideOutput()
    columns = zip(matrices.integer, bounds.lb, bounds.ub, matrices.cost, strict=True)
    variables = [model.addVar("", "B" if i else "C", lb, ub, obj) for i, lb, ub, obj in columns]
    for row, least, most in zip(rows.A, rows.lb, rows.ub, strict=True):
        model.addCons(least <= (linear(row.data, [variables[j] for j in row.indices]) <= most))
    model.setParam("limits/time", time_limit)
    began = time.perf_counter()
    model.optimize()
    best, bound = model.getPrimalbound(), model.getDualbound()
    return Outcome(
        time.perf_counter() - began, abs(1 - bound / best), model.getStatus() == "optimal"
    )


def highs(matrices: Matrices, time_limit: float) -> Outcome:
    began = time.perf_counter()
    answer = milp(
        matrices.cost,
        constraints=matrices.rows,
        bounds=matrices.bounds,
        integrality=matrices.integer,
        options={"time_limit": time_limit},
    )
    gap = math.inf if answer.mip_gap is None else answer.mip_gap
    return Outcome(time.perf_counter() - began, gap, answer.status == 0)


def gurobi(matrices: Matrices, time_limit: float) -> Outcome | str:
    """Only if gurobipy is installed, and the model fits its licence."""
    if not find_spec("gurobipy"):
        return "not installed"
    import gurobipy

    rows, bounds = matrices.rows, matrices.bounds
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            kinds = np.where(matrices.integer, "B", "C")
            x = model.addMVar(kinds.size, bounds.lb, bounds.ub, matrices.cost, kinds)
            for limits, sense in ((rows.lb, ">"), (rows.ub, "<")):
                finite = np.isfinite(limits)
                model.addMConstr(rows.A[finite], x, sense, limits[finite])
            model.Params.TimeLimit = time_limit
            model.optimize()
            return Outcome(model.Runtime, model.MIPGap, model.Status == gurobipy.GRB.OPTIMAL)
    except gurobipy.GurobiError:
        return "not licensed"


PEERS = {"plain SCIP": plain_scip, "HiGHS": highs, "Gurobi": gurobi}
PEER_SECONDS = float(os.environ.get("BNC_PEER_SECONDS", 10))


def peers(problem: bnc.Problem, time_limit: float = PEER_SECONDS) -> list[Outcome | str]:
    model = tight_model(problem)
    return [solver(model, time_limit) for solver in PEERS.values()]


@cache
def unit_runs() -> dict[str, Outcome]:
    return {name: plain_scip(tight_model(instance(name)), 3600) for name in UNIT_INSTANCES}


def unit() -> float:
    """B: plain SCIP's geometric mean time on three 5,000-year catastrophe books."""
    return geometric_mean(outcome.seconds for outcome in unit_runs().values())
