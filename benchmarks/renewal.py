"""Sparse tables of real size, and years from event loss tables: time and memory."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bnc
from benchmarks.baselines import unit
from benchmarks.common import Table, isolated, verdict

YEARS, CONTRACTS, REGIONS, DENSITY = 500_000, 2000, 20, 0.02
EVENT_ROWS, SIMULATED_YEARS, SUBJECTS, LAYERS = 1_000_000, 100_000, 100, 500
MOST_MB = 4000


def write_sparse_book(folder: Path, years: int) -> None:
    """Contracts in regions, whose events hit the more of them the larger they are."""
    random, size = np.random.default_rng(1), CONTRACTS // REGIONS
    attachments, limits = random.uniform(1, 6, CONTRACTS), random.choice([5e6, 1e7, 2e7], CONTRACTS)
    parts = []
    for region in range(REGIONS):
        own = slice(region * size, (region + 1) * size)
        year = np.flatnonzero(random.random(years) < 2.75 * DENSITY)
        gross = (1.5 + 1.5 * random.pareto(1.5, (year.size, 1))) * random.lognormal(
            0, 0.5, (year.size, size)
        )
        paid = np.rint(limits[own] * np.clip(gross / attachments[own] - 1.25, 0, 1))
        row, column = np.nonzero(paid)
        parts.append(
            pd.DataFrame(
                {
                    "year": year[row] + 1,
                    "contract": column + own.start,
                    "loss": paid[row, column].astype(int),
                }
            )
        )
    table, names = pd.concat(parts), [f"C{j:04}" for j in range(CONTRACTS)]
    mean, square = (np.bincount(table["contract"], table["loss"] ** p / years) for p in (1.0, 2.0))
    premiums = mean + random.uniform(0.2, 0.5, CONTRACTS) * np.sqrt(square)
    table["contract"] = pd.Categorical.from_codes(table["contract"], names)
    table.to_csv(folder / "losses.csv", index=False)
    pd.DataFrame({"contract": names, "premium": premiums.round()}).to_csv(folder / "contracts.csv")


def solved(folder: Path, years: int, of: str, time_limit: float) -> dict[str, Any]:
    start = time.perf_counter()
    problem = bnc.Problem(
        losses := bnc.read_losses(folder / "losses.csv", years=years),
        bnc.read_contracts(folder / "contracts.csv"),
        objective=bnc.Minimize(of, confidence=0.995),
        constraints=[bnc.Constraint("premium", min="50%")],
    )
    loading = time.perf_counter() - start
    result = bnc.solve(problem, time_limit=time_limit)
    var = bnc.evaluate(problem, result.shares, confidence=0.995).var
    return {"loading": loading, "result": result, "var": var, "entries": losses.losses.nnz}


def sparse_tables() -> None:
    b = unit()
    table = Table("years", "non-zeros", "least", "loading", "solve", "status", "gap", "VaR", "MB")
    for years in (YEARS // 10, YEARS):
        with tempfile.TemporaryDirectory() as folder:
            isolated(write_sparse_book, Path(folder), years)
            runs = [isolated(solved, Path(folder), years, of, 2 * b) for of in ("cvar", "var")]
        for run, peak in runs:
            result = run["result"]
            times = f"{run['loading']:.1f} s", f"{result.seconds:.1f} s"
            figures = result.status, f"{result.gap:.2%}", f"{run['var']:,.0f}", f"{peak:.0f}"
            table.add(f"{years:,}", f"{run['entries']:,}", result.objective_name, *times, *figures)
    print()
    (cvar, var), peak = (run for run, _ in runs), max(peak for _, peak in runs)
    verdict("loading within B", f"{cvar['loading'] / b:.2f} B", cvar["loading"] <= b)
    seconds, is_proven = cvar["result"].seconds, cvar["result"].status == "optimal"
    verdict("least CVaR proven within B", f"{seconds / b:.2f} B", is_proven and seconds <= b)
    change = var["var"] / cvar["var"] - 1
    verdict("VaR after 2 B against that of least CVaR", f"{change:+.1%}", change <= 0)
    verdict("within 4 GB", f"{peak:.0f} MB", peak < MOST_MB)


def simulated(path: Path, years: int) -> tuple[float, float, int]:
    """The seconds to read and simulate, those to apply the layers, and the losses drawn."""
    levels = np.arange(LAYERS) // SUBJECTS
    terms = {
        "contract": [f"L{number}" for number in range(LAYERS)],
        "subject": [f"S{number % SUBJECTS}" for number in range(LAYERS)],
        "attachment": 5e6 * 2.0**levels,
        "limit": 5e6 * 2.0**levels,
        "reinstatements": 1,
        "reinstatement_rate": 1.0,
        "premium": 1e6,
    }
    start = time.perf_counter()
    simulation = bnc.simulate(path, years)
    middle = time.perf_counter()
    bnc.Problem(simulation, terms=terms, objective=bnc.Maximize("profit"))
    return middle - start, time.perf_counter() - middle, simulation.events.loss.size


def event_tables() -> None:
    """Ten events a year, each of which hits ten subjects."""
    random, events = np.random.default_rng(1), EVENT_ROWS // 10
    rates, sizes = random.exponential(10 / events, events), 1 + random.pareto(1.3, events)
    event = np.repeat(np.arange(events), 10)
    mean = np.minimum(1e6 * sizes[event] * random.lognormal(0, 0.6, EVENT_ROWS), 5e8).round()
    rows = {
        "EventId": event,
        "contract": [f"S{n}" for n in event % 10 * 10 + np.arange(EVENT_ROWS) % 10],
        "Rate": rates[event],
        "PerspValue": mean,
        "StdDevI": 0.4 * mean,
        "StdDevC": 0.5 * mean,
        "ExpValue": 2e9,
    }
    table = Table("years", "losses drawn", "reading and simulating", "500 layers", "MB")
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(rows).to_csv(path := Path(folder, "events.csv"), index=False)
        for years in (SIMULATED_YEARS // 10, SIMULATED_YEARS):
            (drawing, layers, count), peak = isolated(simulated, path, years)
            table.add(
                f"{years:,}", f"{count:,}", f"{drawing:.1f} s", f"{layers:.1f} s", f"{peak:.0f}"
            )
    print()
    seconds = drawing + layers
    verdict(
        "simulating and applying layers within B/3",
        f"B/{unit() / seconds:.1f}",
        3 * seconds <= unit(),
    )


def main() -> None:
    sparse_tables()
    event_tables()
