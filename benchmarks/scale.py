"""Long and wide books: the gap at a time limit, how well that limit holds, and memory."""

import time

import bnc
from benchmarks.common import Table, isolated, verdict

RUNS = [
    (25, "auto", 30),
    (200, "auto", 30),
    (200, "auto", 2),
    (200, "tight-m", 8),
    (200, "heuristic", 8),
]


def solve(contracts: int, method: str, limit: float) -> tuple[bnc.Result, float]:
    problem = bnc.generate("cat", 100_000, contracts, seed=1)
    bnc.solve(bnc.generate("cat", 200, 3, seed=1), method)
    began = time.perf_counter()
    result = bnc.solve(problem, method, time_limit=limit)
    return result, time.perf_counter() - began


def main() -> None:
    table = Table("contracts", "method", "limit", "returned after", "VaR", "gap", "MB")
    overruns = []
    for contracts, method, limit in RUNS:
        (result, seconds), peak = isolated(solve, contracts, method, limit)
        gap = "" if result.gap is None else f"{result.gap:.1%}"
        table.add(
            contracts,
            method,
            f"{limit} s",
            f"{seconds:.1f} s",
            f"{result.objective:,.0f}",
            gap,
            f"{peak:.0f}",
        )
        overruns.append(seconds - limit)
    print()
    verdict("time limits hold within 1 s", f"{max(overruns):+.2f} s", max(overruns) <= 1)
