"""This checkout beside another, in turns: `python -m benchmarks.side_by_side OTHER_CHECKOUT`.

Each case runs in a fresh process and uses only the public names, so any release can be the other.
Further arguments choose the cases whose names contain one of them.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bnc

HERE = Path(__file__).parents[1]
SUITE = Path(os.environ.get("BNC_BENCH", HERE.parent / "shared" / "bench"))
ROUNDS = 3


def _proving(problem: bnc.Problem) -> bnc.Result:
    with tempfile.TemporaryDirectory() as folder:
        return bnc.solve(problem, proof=Path(folder, "proof"))


def _least_cvar() -> bnc.Problem:
    book = bnc.generate("cat", 100_000, 50)
    objective = bnc.Minimize("cvar", confidence=0.99)
    return bnc.Problem(
        book.losses, book.contracts, objective=objective, constraints=book.constraints
    )


def _read(folder: Path) -> Callable[[], bnc.Problem]:
    return lambda: bnc.read(folder / "problem.toml")


CASES: dict[str, tuple[Callable[[], bnc.Problem], Callable[[bnc.Problem], bnc.Result]]] = {
    "shipped book": (_read(HERE / "instances" / "cat-5000"), bnc.solve),
    "shipped book, with a proof": (_read(HERE / "instances" / "cat-5000"), _proving),
    "shipped renewal": (_read(HERE / "instances" / "renewal"), bnc.solve),
    "cat, 5,000 years": (lambda: bnc.generate("cat", 5000, seed=2), bnc.solve),
    "sparse, 2,000 years": (lambda: bnc.generate("sparse", 2000), bnc.solve),
    "least CVaR, 100,000 years": (_least_cvar, bnc.solve),
    "recommend, 2,000 years": (lambda: bnc.generate("cat", 2000), bnc.recommend),
}
for _name in ("cat-10000-1", "cat-10000-2", "knapsack-1000-1", "heavy-10000-1"):
    if (SUITE / _name).is_dir():
        CASES[_name] = _read(SUITE / _name), bnc.solve


def _measure(name: str) -> None:
    """Print the seconds to state and to solve the case, once the kernels are loaded."""
    state, solve = CASES[name]
    solve(bnc.generate("cat", 1000, 4))
    start = time.perf_counter()
    problem = state()
    reading = time.perf_counter() - start
    result = solve(problem)
    print(json.dumps([reading + result.seconds, result.objective]))


def _measured_in(checkout: Path, name: str) -> tuple[float, float]:
    output = subprocess.run(
        [sys.executable, __file__, "--measure", name],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
        check=True,
    )
    seconds, objective = json.loads(output.stdout.splitlines()[-1])
    return seconds, objective


def main(other: Path, words: list[str]) -> None:
    print("| case | other | here | ratio | objective, here over other |\n|---|---|---|---|---|")
    for name in CASES:
        if words and not any(word in name for word in words):
            continue
        turns = [[_measured_in(side, name) for side in (other, HERE)] for _ in range(ROUNDS)]
        theirs, ours = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
        change = turns[-1][1][1] / turns[-1][0][1] - 1
        row = f"{name} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.2f} | {change:+.3%}"
        print(f"| {row} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        _measure(sys.argv[2])
    else:
        main(Path(sys.argv[1]).resolve(), sys.argv[2:])
