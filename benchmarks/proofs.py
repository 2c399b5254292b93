"""What a written proof costs: the solve beside a plain one, the file, and its check."""

import statistics
import tempfile
from pathlib import Path

import bnc
from benchmarks.baselines import unit
from benchmarks.common import SUITE, Table, instance, isolated, verdict

SMALL = [f"cat-5000-{seed}" for seed in range(1, 6)] + ["knapsack-1000-1"] * SUITE.is_dir()
LARGE, REPEATS, LARGE_LIMIT_IN_B = "cat-20000-1", 5, 3


def solved(name: str, path: Path, repeats: int, time_limit: float | None) -> tuple[float, ...]:
    """The median seconds without a proof and with one, in turns, and the proof's gap."""
    problem = instance(name)
    pairs = [
        [bnc.solve(problem, proof=proof, time_limit=time_limit) for proof in (None, path)]
        for _ in range(repeats)
    ]
    medians = (statistics.median(pair[own].seconds for pair in pairs) for own in (0, 1))
    return *medians, pairs[-1][1].gap


def checked(name: str, path: Path) -> bnc.Verification:
    return bnc.verify(instance(name), path)


def main() -> None:
    b, ratios, sizes, checks = unit(), [], [], []
    headings = "plain", "with a proof", "ratio", "gap", "file", "steps", "check", "MB: solve, check"
    table = Table("instance", *headings)
    with tempfile.TemporaryDirectory() as folder:
        for name in (*SMALL, LARGE):
            path = Path(folder, name)
            settings = (1, LARGE_LIMIT_IN_B * b) if name == LARGE else (REPEATS, None)
            (plain, writing, gap), solve_peak = isolated(solved, name, path, *settings)
            found, check_peak = isolated(checked, name, path)
            assert found.verified, found.failure
            ratios.append(writing / plain)
            sizes.append(path.stat().st_size / 1e6)
            checks.append(found.seconds)
            times = f"{plain:.2f} s", f"{writing:.2f} s", f"{ratios[-1]:.2f}", f"{gap:.2%}"
            check = f"{found.steps:,}", f"{found.seconds:.1f} s"
            peaks = f"{solve_peak:.0f}, {check_peak:.0f}"
            table.add(name, *times, f"{sizes[-1]:.1f} MB", *check, peaks)
    print()
    ratio, size, check = (max(figures[:-1]) for figures in (ratios, sizes, checks))
    verdict("writing within 1.5 times the plain solve", f"{ratio:.2f}", ratio <= 1.5)
    verdict("files under 20 MB", f"{size:.1f} MB", size < 20)
    verdict("checking within B/3", f"B/{b / check:.0f}", check <= b / 3)
    peak = max(solve_peak, check_peak)
    verdict(f"{LARGE} written and checked within 2 GB", f"{peak:.0f} MB", peak < 2000)
