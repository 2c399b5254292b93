"""The methods without a proof: quality, time and memory."""

from dataclasses import replace

import numpy as np

import bnc
from benchmarks.baselines import unit
from benchmarks.common import Table, drawn, isolated, verdict
from bnc.generators.registry import synthetic_book

NAMES = [*(f"cat-5000-{seed}" for seed in (1, 2, 3)), "cat-10000-1", "sparse-2000-1", "sp500-500"]


def three_seconds() -> None:
    excesses = []
    for name in NAMES:
        problem = drawn(name)
        best = bnc.solve(problem, time_limit=60).objective
        excesses.append(bnc.solve(problem, "heuristic", time_limit=3).objective / best - 1)
    worst = int(np.argmax(excesses))
    verdict(
        "heuristic in 3 s, within 1%",
        f"at worst {excesses[worst]:+.3%} ({NAMES[worst]})",
        excesses[worst] <= 0.01,
    )


def run_gncp(scenarios: int, contracts: int) -> bnc.Result:
    return bnc.solve(bnc.generate("merton", scenarios, contracts, seed=1), "gncp")


def large() -> None:
    table, verdicts = Table("Merton", "gncp", "VaR", "VaR of least CVaR", "MB", "allowed"), []
    for scenarios, contracts, divisor in ((100_000, 100, 3), (5000, 1000, 2)):
        result, peak = isolated(run_gncp, scenarios, contracts)
        book, size = (
            synthetic_book("merton", scenarios, contracts, seed=1),
            f"{scenarios:,} × {contracts:,}",
        )
        cvar = bnc.solve(replace(book, objective=bnc.Minimize("cvar", confidence=0.95)).problem())
        rival = bnc.evaluate(book.losses, cvar.shares, confidence=0.95).var
        allowed = 4 * 8e-6 * scenarios * contracts + 400
        table.add(
            size,
            f"{result.seconds:.1f} s",
            f"{result.objective:.5f}",
            f"{rival:.5f}",
            f"{peak:.0f}",
            f"{allowed:.0f}",
        )
        met = [divisor * result.seconds <= unit(), result.objective < rival, peak < allowed]
        verdicts.append(
            (f"gncp on {size} within B/{divisor}", f"B/{unit() / result.seconds:.0f}", met)
        )
    print()
    for line in verdicts:
        verdict(*line)


def against_smoothed() -> None:
    widths = {"default ε": None, "ε = 0.001": 1e-3, "ε = 0.0001": 1e-4}
    table = Table("95% VaR", "gncp", *(f"smoothed, {label}" for label in widths))
    problems = {f"S&P 500, {days} days": drawn(f"sp500-{days}") for days in (300, 1000, 2000)}
    for m, n in ((300, 30), (1000, 50), (3000, 100)):
        problems[f"Merton, {m} × {n}"] = bnc.generate("merton", m, n, seed=1)
    for label, problem in problems.items():
        ours = bnc.solve(problem, "gncp")
        others = [bnc.solve(problem, "smoothed", smoothing=width) for width in widths.values()]
        cells = [f"{r.objective / ours.objective - 1:+.1%} in {r.seconds:.1f} s" for r in others]
        table.add(label, f"{ours.objective:.5f} in {ours.seconds:.1f} s", *cells)


def main() -> None:
    three_seconds()
    large()
    against_smoothed()
