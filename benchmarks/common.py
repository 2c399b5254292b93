"""Instances, measurement in a fresh process, and tables."""

import csv
import multiprocessing
import os
import resource
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import bnc
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.model.problem import resolved_problem
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run

Answer = TypeVar("Answer")

SUITE = Path(os.environ.get("BNC_BENCH", Path(__file__).parents[2] / "shared" / "bench"))
"""A folder of problem folders. Without it, the generators draw books of the same kinds."""


def instance(name: str) -> bnc.Problem:
    """The suite's problem of that name, or else the one that `drawn` gives."""
    return bnc.read(SUITE / name / "problem.toml") if (SUITE / name).is_dir() else drawn(name)


def drawn(name: str) -> bnc.Problem:
    """What anyone can get from a clone: KIND-SCENARIOS-SEED[-CONTRACTS], or sp500-DAYS."""
    if name.startswith("sp500-"):
        return _sp500(int(name.removeprefix("sp500-")))
    kind, scenarios, seed, *contracts = name.split("-")
    return bnc.generate(kind, int(scenarios), *map(int, contracts), seed=int(seed))


def measured(
    source: Callable[[str], bnc.Problem], name: str, time_limit: float, threads: int | None = None
) -> tuple[bnc.Result, float]:
    """The default method's result, and its peak memory in MB, from a fresh process."""
    return isolated(_solved, source, name, time_limit, threads)


def _solved(
    source: Callable[[str], bnc.Problem], name: str, time_limit: float, threads: int | None
) -> bnc.Result:
    return bnc.solve(source(name), time_limit=time_limit, threads=threads)


def outcome(result: bnc.Result) -> str:
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    return f"{result.gap:.1%} gap at {result.seconds:.0f} s"


def _sp500(days: int) -> bnc.Problem:
    """The last daily returns of the 20 stocks whose real prices skfolio ships."""
    from skfolio.datasets import load_sp500_dataset

    return bnc.Problem(
        -load_sp500_dataset().pct_change().tail(days),
        objective=bnc.Minimize("var", confidence=0.95),
        constraints=[bnc.Constraint("share", min=1, max=1)],
    )


def run_of(problem: bnc.Problem) -> Run:
    resolved = resolved_problem(problem)
    return Run(ScaledProblem(resolved, linear_region(resolved)), Clock(None), gap=1e-4, threads=2)


def against_best(name: str, result: bnc.Result) -> str:
    """The objective beside the best known, which no bound may pass."""
    if (best := best_known(name)) is None:
        return ""
    sign = resolved_problem(instance(name)).sign
    assert sign * (result.bound - best) <= 1e-6 * abs(best), "a false bound"
    return f"{result.objective / best - 1:+.3%}"


def best_known(name: str) -> float | None:
    if not (SUITE / name).is_dir():
        return None
    with (SUITE / "best-known.csv").open() as file:
        return {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}[name]


def isolated(function: Callable[..., Answer], *arguments: Any) -> tuple[Answer, float]:
    """The function's answer and its peak memory in MB, from a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function: Callable[..., Answer], *arguments: Any) -> tuple[Answer, float]:
    answer, status = function(*arguments), Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts at the parent's peak
        return answer, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return answer, peak / (1e6 if sys.platform == "darwin" else 1e3)


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


class Table:
    """A Markdown table that prints each row as it comes."""

    def __init__(self, *headings: str) -> None:
        print()
        self.add(*headings)
        print("|" + "---|" * len(headings))

    def add(self, *cells: object) -> None:
        print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def verdict(label: str, figure: str, met: bool | Sequence[bool]) -> None:
    met = all(met) if isinstance(met, Sequence) else met
    print(f"- {label}: {figure} ({'met' if met else 'MISSED'})", flush=True)
