"""How soon an answer comes: from an empty cache, in a new process, and for a small frontier."""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import bnc
from benchmarks.baselines import unit
from benchmarks.common import Table, verdict
from bnc.generators.registry import synthetic_book

ROOT = Path(__file__).parents[1]
REPEATS = 5
FRONTIER_TARGET = 0.7 / 5 / 66  # of B: a fifth of the 0.7 s that 0.1.0 took where B was 66 s


class Cost(NamedTuple):
    """The time that something took, on the clock and summed over the cores."""

    seconds: float
    cpu_seconds: float


def command(install: Path) -> tuple[Cost, float]:
    """The cost of a whole `bnc solve`, and the seconds that it reports for the solve itself."""
    environment = {**os.environ, "PYTHONPATH": str(install), "NUMBA_CACHE_DIR": ""}
    environment |= {"XDG_CACHE_HOME": str(install), "TMPDIR": str(install)}
    problem = ROOT / "instances" / "cat-5000" / "problem.toml"
    began, cpu = time.perf_counter(), children_cpu_seconds()
    output = subprocess.check_output(
        [sys.executable, "-m", "bnc", "solve", problem, "--json"],
        cwd=install,
        env=environment,
        stderr=subprocess.DEVNULL,
    )
    cost, result = (
        Cost(time.perf_counter() - began, children_cpu_seconds() - cpu),
        json.loads(output),
    )
    assert result["status"] == "optimal"
    return cost, result["seconds"]


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_and_later_runs() -> tuple[Cost, Cost, float]:
    """The first command, the quickest later one, and its seconds outside the solve.

    They run in a copy of the package as pip leaves it: with bytecode, and with no kernels.
    """
    with tempfile.TemporaryDirectory() as folder:
        install = Path(folder)
        shutil.copytree(ROOT / "bnc", install / "bnc", ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run([sys.executable, "-m", "compileall", "-q", install], check=True)
        first, _ = command(install)
        later, solving = min(command(install) for _ in range(REPEATS))
    return first, later, later.seconds - solving


def frontier(kind: str) -> Cost:
    """Nine points of a CVaR frontier, for a synthetic book of 10,000 × 10."""
    book = synthetic_book(kind, 10_000, 10, seed=1)
    if kind == "cat":
        objective, constraints = bnc.Minimize("cvar", confidence=0.99), []
    else:
        objective = bnc.Minimize("cvar", confidence=0.95)
        constraints = [bnc.Constraint("share", min=1, max=1)]
    problem = bnc.Problem(book.losses, book.contracts, objective=objective, constraints=constraints)
    costs = []
    for _ in range(REPEATS):
        began, cpu = time.perf_counter(), time.process_time()
        results = bnc.frontier(problem, points=9).results
        costs.append(Cost(time.perf_counter() - began, time.process_time() - cpu))
        assert [result.status for result in results] == ["optimal"] * 9
    return min(costs)


def main() -> None:
    first, later, start_up = first_and_later_runs()
    frontiers = {f"a CVaR frontier, {kind}": frontier(kind) for kind in ("cat", "market")}
    traced = max(frontiers.values())
    table = Table("what", "seconds", "CPU seconds")
    for name, cost in {
        "`bnc solve` of cat-5000, with nothing compiled": first,
        "the same command again": later,
        **frontiers,
    }.items():
        table.add(name, *(f"{figure:.2f}" for figure in cost))
    b = unit()
    print(f"\nB = {b:.1f} s")
    verdict("first solve within B/4", f"B/{b / first.seconds:.1f}", first.seconds <= b / 4)
    verdict("start-up within B/80", f"{start_up:.2f} s, B/{b / start_up:.0f}", start_up <= b / 80)
    verdict(
        f"each frontier within B/{1 / FRONTIER_TARGET:.0f}",
        f"B/{b / traced.seconds:.0f}",
        traced.seconds <= FRONTIER_TARGET * b,
    )
