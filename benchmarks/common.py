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
    """`name` is KIND-SCENARIOS-SEED, or sp500-DAYS."""
    if (SUITE / name).is_dir():
        return bnc.read(SUITE / name / "problem.toml")
    if name.startswith("sp500-"):
        return _sp500(int(name.removeprefix("sp500-")))
    kind, scenarios, seed = name.split("-")
    return bnc.generate(kind, int(scenarios), seed=int(seed))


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
    best = best_known(name)
    assert best is None or result.bound <= best * (1 + 1e-6), "a false bound"
    return "" if best is None else f"{result.objective / best - 1:+.3%}"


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
