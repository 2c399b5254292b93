"""`iem` beside the Rockafellar-Uryasev LP in HiGHS, and skfolio."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import bnc
from benchmarks.common import Table, isolated, verdict
from bnc.generators.registry import synthetic_book

ALGORITHMS = ("highs-ds", "highs-ipm")
HIGHS_SECONDS = 20
WHOLE = bnc.Constraint("share", min=1, max=1)


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def best_of_highs(cost, algorithms=ALGORITHMS, **model) -> tuple[float | None, float]:
    """The optimum and the time of the faster algorithm. None if neither finishes."""
    best, limit = None, HIGHS_SECONDS
    for algorithm in algorithms:
        answer, seconds = timed(
            linprog, cost, method=algorithm, options={"time_limit": limit}, **model
        )
        if answer.success and seconds < limit:
            best, limit = answer.fun, seconds
    return best, limit


def table_1() -> None:
    """The paper's model (13): 30 variables, and 1,000 samples for each constraint."""
    table, random = Table("constraints", "iem", "HiGHS", "ratio"), np.random.default_rng(1)
    for count in (2, 10, 50, 100, 150, 200):
        shape, gain = (count, 1, 30), random.uniform(1, 10, 30)
        means, deviations = random.uniform(1, 10, shape), random.uniform(5, 10, shape)
        samples = np.maximum(0.1, random.normal(means, deviations, (count, 1000, 30)))
        limits = [bnc.Constraint("cvar", confidence=0.9, max=1, losses=own) for own in samples]
        contracts = {"contract": range(30), "gain": gain}
        result = bnc.solve(
            bnc.Problem(None, contracts, objective=bnc.Maximize("gain"), constraints=limits), "iem"
        )
        own = sparse.bmat(
            [[-np.ones((1000, 1)), -sparse.eye(1000)], [[[1]], np.full((1, 1000), 0.01)]]
        )
        on_x = np.pad(samples, ((0, 0), (0, 1), (0, 0))).reshape(-1, 30)
        best, seconds = best_of_highs(
            np.pad(-gain, (0, 1001 * count)),
            ALGORITHMS if count <= 50 else ALGORITHMS[:1],  # the other may overrun its limit
            A_ub=sparse.hstack([on_x, sparse.block_diag([own] * count)]),
            b_ub=np.tile(np.arange(1001) == 1000, count),
            bounds=[(0, 1)] * 30 + ([(None, None)] + [(0, None)] * 1000) * count,
        )
        assert result.status == "optimal"
        assert best is None or abs(best + result.objective) < 1e-6
        over = "over " * (best is None)
        table.add(
            count,
            f"{result.seconds:.3f} s",
            f"{over}{seconds:.2f} s",
            f"{over}{seconds / result.seconds:.0f}",
        )
        if count == 50:
            ratio = seconds / result.seconds
    print()
    verdict("50 constraints, 50 times as fast as HiGHS", f"{ratio:.0f}", ratio >= 50)


def least_cvar() -> None:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    problem = bnc.generate("market", 20_000, 50, seed=1)
    (m, n), result = problem.losses.shape, bnc.solve(problem)
    best, seconds = best_of_highs(
        np.concatenate([np.zeros(n), [1], np.full(m, 20 / m)]),
        A_ub=sparse.hstack([problem.losses, -np.ones((m, 1)), -sparse.eye(m)]),
        b_ub=np.zeros(m),
        A_eq=1.0 * (np.arange(n + 1 + m) < n)[None],
        b_eq=[1],
        bounds=[(0, 1)] * n + [(None, None)] + [(0, None)] * m,
    )
    assert best is None or abs(best - result.objective) < 1e-7
    _, theirs = timed(MeanRisk(risk_measure=RiskMeasure.CVAR).fit, -problem.losses)
    figures = f"{result.seconds:.2f} s; HiGHS {seconds:.1f} s; skfolio {theirs:.1f} s"
    verdict("20,000 × 50, 10 times as fast as HiGHS", figures, seconds >= 10 * result.seconds)


def million() -> bnc.Result:
    losses = synthetic_book("market", 1_000_000, 50, seed=1).losses
    return bnc.solve(
        bnc.Problem(losses, objective=bnc.Minimize("cvar", confidence=0.95), constraints=WHOLE)
    )


def main() -> None:
    bnc.solve(bnc.generate("market", 100, 5, seed=1))
    table_1()
    least_cvar()
    result, peak = isolated(million)
    figures = f"{result.status} in {result.seconds:.1f} s, {peak:.0f} MB"
    verdict("1,000,000 × 50 under 1,600 MB", figures, result.status == "optimal" and peak < 1600)
