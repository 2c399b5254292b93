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
from bnc.generators.registry import generate

Answer = TypeVar("Answer")

SUITE = Path(os.environ.get("BNC_BENCH", Path(__file__).parents[2] / "shared" / "bench"))
"""A folder of problem folders. Without it, the generators draw books of the same kinds."""


def instance(name: str) -> bnc.Problem:
    """`name` is KIND-SCENARIOS-SEED."""
    if (SUITE / name).is_dir():
        return bnc.read(SUITE / name / "problem.toml")
    kind, scenarios, seed = name.split("-")
    return generate(kind, int(scenarios), 25, int(seed)).problem()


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
