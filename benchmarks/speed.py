"""`auto` beside plain SCIP and HiGHS, in the unit B."""

from argparse import ArgumentParser

import bnc
from benchmarks.baselines import highs, plain_scip, tight_model, unit, unit_runs
from benchmarks.common import Table, best_known, geometric_mean, instance, isolated, verdict
from bnc.kernels.warm_up import warm_up

NAMES = [f"cat-5000-{seed}" for seed in range(1, 6)]


def solve(name: str) -> bnc.Result:
    return bnc.solve(instance(name))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--baseline-limit", type=float, default=60, metavar="S")
    limit = parser.parse_args().baseline_limit
    warm_up()
    print(f"B = {unit():.1f} s")
    table = Table("instance", "bnc", "against best known", "peak MB", "plain SCIP", "HiGHS")
    results, peaks = [], []
    for name in NAMES:
        result, peak = isolated(solve, name)
        results.append(result)
        peaks.append(peak)
        best, model = best_known(name), tight_model(instance(name))
        table.add(
            name,
            f"{result.status} in {result.seconds:.2f} s",
            f"{result.objective / best - 1:+.0e}" if best else "",
            f"{peak:.0f}",
            unit_runs().get(name) or plain_scip(model, limit),
            highs(model, limit),
        )
    ratio = unit() / geometric_mean(result.seconds for result in results)
    print()
    proven = [result.status == "optimal" for result in results]
    verdict("geometric mean at most B/25", f"B/{ratio:.0f}", [ratio >= 25, *proven])
    verdict("under 500 MB", f"{max(peaks):.0f} MB", max(peaks) < 500)


if __name__ == "__main__":
    main()
