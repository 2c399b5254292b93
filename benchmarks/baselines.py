"""Plain SCIP and HiGHS, with default settings, on the tight big-M model.

The model has no rows whose M is negative. Building it is not timed.
"""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyscipopt import Model
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc
from benchmarks.common import geometric_mean, instance
from bnc.core.clock import Clock
from bnc.core.program import program_of, region_of
from bnc.core.run import Run
from bnc.engine.master import linear
from bnc.search.pair_bounds import relative_excess_caps

UNIT_INSTANCES = ("cat-5000-1", "cat-5000-2", "cat-5000-3")


@dataclass(frozen=True)
class Outcome:
    seconds: float
    gap: float
    finished: bool

    def __str__(self) -> str:
        if self.finished:
            return f"{self.seconds:.1f} s"
        gap = f"{self.gap:.0%} gap" if self.gap < 10 else "no useful bound"
        return f"{gap} at {self.seconds:.0f} s"


@dataclass(frozen=True)
class Matrices:
    cost: np.ndarray
    bounds: Bounds
    rows: LinearConstraint
    integer: np.ndarray


def tight_model(problem: bnc.Problem) -> Matrices:
    """Over x, z and y."""
    program = program_of(problem, region_of(problem))
    run, region, tail = Run(program, Clock(None), 0.0, threads=2), program.region, program.tail
    big_m = relative_excess_caps(run, program.box_range[1] - program.natural_bound)
    kept = np.flatnonzero(big_m >= 0)
    n, count = region.lower.size, kept.size
    matrix = sparse.bmat(
        [
            [program.losses[kept], -np.ones((count, 1)), sparse.diags(-big_m[kept].round(12))],
            [region.rows, None, None],
            [None, None, tail.masses[None, kept]],
        ],
        format="csr",
    )
    return Matrices(
        cost=1.0 * (np.arange(n + 1 + count) == n),
        bounds=Bounds(
            [*region.lower, -np.inf, *[0] * count], [*region.upper, np.inf, *[1] * count]
        ),
        rows=LinearConstraint(
            matrix,
            [*[-np.inf] * count, *region.row_lower, -np.inf],
            [*[0] * count, *region.row_upper, tail.budget],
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


@cache
def unit_runs() -> dict[str, Outcome]:
    return {name: plain_scip(tight_model(instance(name)), 3600) for name in UNIT_INSTANCES}


def unit() -> float:
    """B: plain SCIP's geometric mean time on three 5,000-year catastrophe books."""
    return geometric_mean(outcome.seconds for outcome in unit_runs().values())
