"""Wide and long books: time limits, memory, and the growth of screening."""

import time

import bnc
from benchmarks.common import Table, isolated, run_of, verdict
from bnc.big_m.screening import Screening


def solve(kind: str, method: str, limit: float) -> tuple[bnc.Result, float]:
    problem = bnc.generate(kind, 100_000, 200, seed=1)
    bnc.solve(bnc.generate("cat", 200, 3, seed=1))
    began = time.perf_counter()
    result = bnc.solve(problem, method, time_limit=limit, record_tree=False)
    return result, time.perf_counter() - began


def screening_seconds(scenarios: int) -> float:
    problem = bnc.generate("cat", scenarios, 200, seed=1)
    run = run_of(problem)
    run.offer(run.scaled.variables.point_of(run.scaled.region.upper / 2))
    began = time.perf_counter()
    Screening.of(run, run.scaled.var_risks[0]).tightened(run, 0.8 * run.target)
    return time.perf_counter() - began


def main() -> None:
    table = Table("100,000 × 200", "limit", "returned after", "VaR", "gap", "MB")
    overruns, peaks = [], []
    for method, limit in [
        ("auto", 60),
        ("auto", 2),
        ("tight-m", 8),
        ("decomp", 8),
        ("heuristic", 8),
    ]:
        (result, seconds), peak = isolated(solve, "cat", method, limit)
        gap = "" if result.gap is None else f"{result.gap:.0%}"
        table.add(
            method, f"{limit} s", f"{seconds:.2f} s", f"{result.objective:,.0f}", gap, f"{peak:.0f}"
        )
        overruns.append(seconds - limit)
        peaks.append(peak)
    print()
    verdict("time limits hold within 1 s", f"{max(overruns):+.2f} s", max(overruns) <= 1)
    verdict("auto under 2 GB", f"{peaks[0]:.0f} MB", peaks[0] < 2000)
    sizes = (10_000, 25_000, 100_000, 200_000)
    seconds = ", ".join(f"{size:,}: {screening_seconds(size):.1f} s" for size in sizes)
    print(f"- screening 200 contracts, by scenarios: {seconds}")
