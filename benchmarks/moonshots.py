"""The instances that bnc may not finish. Each gets 20 B, or BNC_MOONSHOT_SECONDS."""

import os

from benchmarks.baselines import unit
from benchmarks.common import SUITE, Table, against_best
from benchmarks.speed import outcome, solve


def main() -> None:
    limit = float(os.environ.get("BNC_MOONSHOT_SECONDS") or 20 * unit())
    table = Table("instance", "bnc", "nodes", "against best known")
    for name in ["cat-20000-1", "sparse-5000-1", *["probportfolio"] * SUITE.is_dir()]:
        result = solve(name, limit)
        table.add(name, outcome(result), f"{result.nodes:,}", against_best(name, result))
