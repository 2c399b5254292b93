"""Where bisection beats branching on scenarios. `auto` chooses by this table."""

import bnc
from benchmarks.common import Table
from bnc.methods import choice

SECONDS = 3
TAILS = (10, 25, 50, 100, 200)


def cell(problem: bnc.Problem) -> str:
    results = (bnc.solve(problem, method, time_limit=SECONDS) for method in ("simplicial", "auto"))
    return " / ".join(
        f"{r.seconds:.2f}" if r.status == "optimal" else f"{r.gap:.1%}" for r in results
    )


def main() -> None:
    print(f"Seconds, or the gap after {SECONDS} s: by simplices / by scenarios")
    rule, choice.TAIL_FOR_BISECTION = choice.TAIL_FOR_BISECTION, {}
    table = Table("book", "dimension", *(f"k = {k}" for k in TAILS))
    for kind, scenarios_per_k, equations in (("heavy", 10, 1), ("cat", 200, 0)):
        for dimension in (2, 4, 5):
            contracts = dimension + equations
            problems = (bnc.generate(kind, scenarios_per_k * k, contracts, seed=2) for k in TAILS)
            table.add(kind, dimension, *map(cell, problems))
    choice.TAIL_FOR_BISECTION = rule
