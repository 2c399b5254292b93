"""The speed targets: `auto` on every core, beside plain SCIP and HiGHS, in the unit B."""

import os
import subprocess
import sys
import time
from pathlib import Path

import bnc
from benchmarks.baselines import highs, plain_scip, tight_model, unit, unit_runs
from benchmarks.common import (
    SUITE,
    Table,
    against_best,
    geometric_mean,
    instance,
    isolated,
    verdict,
)

SMALL = [f"cat-5000-{seed}" for seed in range(1, 6)]
LARGE = [f"cat-10000-{seed}" for seed in range(1, 4)]
PROOFS = {**dict.fromkeys([*LARGE, "heavy-10000-1", "sp500-500"], 1 / 5), "sparse-3000-1": 2}
BASELINE_SECONDS = float(os.environ.get("BNC_BASELINE_SECONDS", 60))


def solve(name: str, time_limit: float, threads: int | None = None) -> bnc.Result:
    return bnc.solve(instance(name), time_limit=time_limit, threads=threads, record_tree=False)


def outcome(result: bnc.Result) -> str:
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    return f"{result.gap:.1%} gap at {result.seconds:.0f} s"


def whole_command(name: str) -> float:
    path = SUITE / name if SUITE.is_dir() else Path(__file__).parents[1] / "instances" / "cat-5000"
    began = time.perf_counter()
    command = [sys.executable, "-m", "bnc", "solve", str(path / "problem.toml")]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    b, results, peaks = unit(), {}, {}
    print(f"B = {b:.1f} s")
    limits = {**dict.fromkeys(SMALL, b), **{n: 2 * share * b for n, share in PROOFS.items()}}
    table = Table("instance", "bnc", "nodes", "against best known", "MB", "plain SCIP", "HiGHS")
    for name, limit in {**limits, "cat-20000-1": b / 3}.items():
        results[name], peaks[name] = isolated(solve, name, limit)
        result, model = results[name], tight_model(instance(name))
        table.add(
            name,
            outcome(result),
            f"{result.nodes:,}",
            against_best(name, result),
            f"{peaks[name]:.0f}",
            unit_runs().get(name) or plain_scip(model, BASELINE_SECONDS),
            highs(model, BASELINE_SECONDS),
        )
    print()
    mean, proven = (
        geometric_mean(results[n].seconds for n in SMALL),
        {n: r.status == "optimal" for n, r in results.items()},
    )
    verdict(
        "cat-5000, geometric mean within B/100",
        f"B/{b / mean:.0f}",
        [100 * mean <= b, *map(proven.get, SMALL)],
    )
    slowest = max(map(whole_command, SMALL))
    verdict(
        "cat-5000, slowest whole command within B/30", f"B/{b / slowest:.0f}", 30 * slowest <= b
    )
    peak = max(peaks[name] for name in SMALL)
    verdict("cat-5000, under 500 MB", f"{peak:.0f} MB", peak < 500)
    for name, share in PROOFS.items():
        taken = results[name].seconds / b
        verdict(
            f"{name} proven within {share:g} B", f"{taken:.3f} B", proven[name] and taken <= share
        )
    gap = results["cat-20000-1"].gap
    verdict("cat-20000-1, gap under 10% after B/3", f"{gap:.1%}", gap < 0.1)
    ratios = [isolated(solve, n, b, 1)[0].seconds / results[n].seconds for n in LARGE]
    verdict(
        "cat-10000, two threads 1.7 times as fast",
        ", ".join(f"{r:.2f}" for r in ratios),
        geometric_mean(ratios) >= 1.7,
    )
