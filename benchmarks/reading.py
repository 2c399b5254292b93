"""Loading a long CSV, beside a bare read of the same file by pandas."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bnc
from benchmarks.common import Table, isolated, verdict

CONTRACTS = 25
ROWS_A_YEAR = 20
REPEATS = 7


def write_table(path: Path, rows: int) -> None:
    """A synthetic year-event loss table, with ROWS_A_YEAR rows a year on average."""
    import pyarrow
    import pyarrow.csv

    random = np.random.default_rng(1)
    names = pyarrow.array([f"XL{number:02}" for number in range(1, CONTRACTS + 1)])
    columns = {
        "year": np.sort(random.integers(1, rows // ROWS_A_YEAR + 1, rows)),
        "event_id": random.integers(1, 10**6, rows),
        "contract": names.take(random.integers(0, CONTRACTS, rows)),
        "loss": (1e5 * random.pareto(1.5, rows)).round(2),
    }
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.table(columns), path, options)


def load(reader: str, path: Path, years: int) -> tuple[float, float]:
    """Wall and CPU seconds, without the imports."""
    read_losses = bnc.read_losses
    wall, cpu = time.perf_counter(), time.process_time()
    if reader == "pandas":
        pd.read_csv(path)
    elif reader == "bnc":
        read_losses(path, years=years)
    return time.perf_counter() - wall, time.process_time() - cpu


def measure(path: Path, rows: int) -> dict[str, np.ndarray]:
    """Reader → the least wall seconds, CPU seconds and peak MB. The readers take turns."""
    runs: dict[str, list[tuple[float, ...]]] = {"pandas": [], "bnc": []}
    for _ in range(REPEATS):
        for reader, figures in runs.items():
            seconds, peak = isolated(load, reader, path, rows // ROWS_A_YEAR)
            figures.append((*seconds, peak))
    return {reader: np.min(figures, axis=0) for reader, figures in runs.items()}


def main() -> None:
    most = 10**7
    at_rest = np.array([0, 0, isolated(load, "none", Path(), 0)[1]])
    print(f"Memory is above the {at_rest[2]:.0f} MB of the imports.")
    table = Table("rows", "file MB", "reader", "wall s", "CPU s", "peak MB")
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (most // 10, most):
            write_table(path := Path(folder) / "losses.csv", rows)
            results[rows] = {name: run - at_rest for name, run in measure(path, rows).items()}
            for reader, (wall, cpu, peak) in results[rows].items():
                size = f"{path.stat().st_size / 1e6:.0f}"
                table.add(f"{rows:,}", size, reader, f"{wall:.2f}", f"{cpu:.2f}", f"{peak:.0f}")
    print()
    wall, cpu, _ = results[most]["bnc"] / results[most]["pandas"]
    verdict("within twice a bare read", f"{wall:.2f}× wall, {cpu:.2f}× CPU", max(wall, cpu) <= 2)
    _, cpu, peak = results[most]["bnc"] / results[most // 10]["bnc"]
    growth = f"{cpu:.1f}× CPU, {peak:.1f}× memory"
    verdict("ten times the rows, at most 12 times the cost", growth, max(cpu, peak) <= 12)
