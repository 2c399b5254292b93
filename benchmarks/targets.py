"""The default method's speed targets, in the unit B, on the suite in BNC_BENCH."""

from benchmarks.baselines import PEERS, peers, unit
from benchmarks.common import (
    SUITE,
    Table,
    against_best,
    drawn,
    geometric_mean,
    instance,
    measured,
    outcome,
    verdict,
)

SMALL = [f"cat-5000-{seed}" for seed in range(1, 6)]
LARGE = [f"cat-10000-{seed}" for seed in range(1, 4)]
PROOFS = {**dict.fromkeys(LARGE, 1 / 20), "cat-20000-1": 1, "heavy-10000-1": 1 / 5}
OUTSIDE = {"knapsack-500-1": 1 / 10, "knapsack-1000-1": 1 / 10, "knapsack-1000-3": 1 / 2}
GAPS = [
    (instance, "cat-20000-1", 1 / 3, 0.02),
    (drawn, "cat-100000-1-25", 1, 0.07),
    (drawn, "cat-100000-1-200", 1, 0.15),
]
MOST_MB = 1500
LEAST_LIMIT = 0.2  # of B: a tight limit would turn work from the proof to the bound


def proofs(shares_of_b: dict[str, float], with_peers: bool = False) -> dict[str, float]:
    """Each instance gets twice its target, so that a miss has a figure too. Returns the seconds."""
    b, results = unit(), {}
    table = Table("instance", "bnc", "in B", "against best known", "MB", *[*PEERS] * with_peers)
    for name, share in shares_of_b.items():
        limit = max(share, min(2 * share, 2), LEAST_LIMIT) * b
        results[name], peak = measured(instance, name, limit)
        result, others = results[name], peers(instance(name)) if with_peers else []
        table.add(
            name,
            outcome(result),
            f"B/{b / result.seconds:.1f}",
            against_best(name, result),
            f"{peak:.0f}",
            *others,
        )
    print()
    for name, result in results.items():
        met = result.status == "optimal" and result.seconds <= shares_of_b[name] * b
        verdict(f"{name} proven in {shares_of_b[name]:g} B", outcome(result), met)
    return {name: result.seconds for name, result in results.items()}


def main() -> None:
    b = unit()
    print(f"B = {b:.1f} s")
    seconds = proofs({**dict.fromkeys(SMALL, 1 / 100), **PROOFS})
    mean = geometric_mean(seconds[name] for name in SMALL)
    verdict("cat-5000, geometric mean within B/200", f"B/{b / mean:.0f}", 200 * mean <= b)
    ratio = geometric_mean(measured(instance, n, b, 1)[0].seconds / seconds[n] for n in LARGE)
    verdict("cat-10000, two threads 1.7 times as fast as one", f"{ratio:.2f}", ratio >= 1.7)
    for source, name, share, gap in GAPS:
        result, peak = measured(source, name, share * b)
        met = result.gap <= gap and peak < MOST_MB
        verdict(
            f"{name}, a gap of {gap:.0%} after {share:.2g} B",
            f"{outcome(result)}, {peak:.0f} MB",
            met,
        )
    if SUITE.is_dir():
        proofs(OUTSIDE, with_peers=True)
