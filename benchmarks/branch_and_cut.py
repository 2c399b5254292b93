"""The six algorithms of Feng, Wächter and Staum, the cost of recording, and of separation."""

import math
import statistics
import time

import numpy as np

import bnc
from benchmarks.common import Table, geometric_mean, run_of, verdict
from bnc.scip.extension.point import Point, PointTables

METHODS = ("natural-m", "tight-m", "tight-mb", "decomp", "decomp+", "decomp-b")
SCENARIOS, SEEDS, SECONDS = 1000, (1, 2, 3), 10


def comparison() -> None:
    problems = [bnc.generate("cat", SCENARIOS, 25, seed=seed) for seed in SEEDS]
    optima = [bnc.solve(problem).objective for problem in problems]
    print(f"{len(SEEDS)} cat books of {SCENARIOS:,} × 25, with a limit of {SECONDS} s")
    table = Table("method", "proven", "seconds", "nodes", "root bound / optimum", "mean gap")
    for method in METHODS:
        results = [
            bnc.solve(problem, method, time_limit=SECONDS, threads=1) for problem in problems
        ]
        roots = [result.tree.to_frame().query("depth == 0")["bound"].max() for result in results]
        table.add(
            method,
            sum(result.status == "optimal" for result in results),
            f"{geometric_mean(result.seconds for result in results):.1f}",
            f"{geometric_mean(max(result.nodes, 1) for result in results):,.0f}",
            f"{np.mean(np.divide(roots, optima)):.0%}",
            f"{statistics.mean(result.gap for result in results):.1%}",
        )


def recording() -> None:
    problem, seconds = (
        bnc.generate("cat", 2400, 25, seed=1),
        {True: math.inf, False: math.inf},
    )
    for recorded in (True, False) * 2:
        result = bnc.solve(problem, "tight-m", threads=1, record_tree=recorded)
        seconds[recorded] = min(seconds[recorded], result.seconds)
    cost = seconds[True] / seconds[False] - 1
    verdict(
        "recording costs under 10% on tight-m",
        f"{cost:+.1%} over {result.nodes:,} nodes",
        cost < 0.1,
    )


def separation_seconds(scenarios: int) -> tuple[float, float]:
    """For each pivot: at its first use, and once it is cached."""
    run = run_of(bnc.generate("cat", scenarios, 25, seed=1))
    (var_risk,), x = run.scaled.var_risks, run.scaled.region.upper / 2
    tables, y = PointTables(run, var_risk), np.random.default_rng(1).random(scenarios) / 100
    point, times = Point(tables, x, var_risk.value_at_risk(x) / 2, lambda: y, 0, {}), []
    point.relative_excess(0), point.losses, point.excess, point.offsets
    for _ in range(2):
        began = time.perf_counter()
        cuts = list(bnc.MixingSeparator(min_violation=0, max_cuts=20)(point))
        times.append((time.perf_counter() - began) / len(cuts))
    return times[0], times[1]


def separation() -> None:
    table, costs = Table("scenarios N", "first call, ms", "ns / (N log N)", "cached, ms"), []
    for scenarios in (1000, 10_000, 100_000):
        first, cached = separation_seconds(scenarios)
        costs.append(1e9 * first / (scenarios * math.log2(scenarios)))
        table.add(f"{scenarios:,}", f"{1e3 * first:.2f}", f"{costs[-1]:.1f}", f"{1e3 * cached:.3f}")
    print()
    growth = costs[-1] / costs[0]
    verdict(
        "separation grows no faster than N log N", f"a factor of {growth:.2f} on it", growth < 1.5
    )


def main() -> None:
    comparison()
    separation()
    recording()
