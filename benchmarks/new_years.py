"""`recommend` against least VaR and least CVaR, judged on years that none of them has seen."""

import os
import statistics
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import bnc
from benchmarks.common import Table, verdict

YEARS = {"cat": 10_000, "sparse": 10_000, "heavy": 2000, "remote": 10_000}
NEW_YEARS = 200_000
SEEDS = range(1, 1 + int(os.environ.get("BNC_DRAWS", 20)))
LEAST_VAR_SECONDS = 2


def restated(book: bnc.Problem, objective: Any, constraints: Iterable[Any]) -> bnc.Problem:
    contracts = book.contracts.reset_index()
    return bnc.Problem(book.losses, contracts, objective=objective, constraints=constraints)


def drawn_with_judge(kind: str, seed: int) -> tuple[bnc.Problem, Callable[[bnc.Result], float]]:
    """A book, and a function for the VaR of an answer on new years."""
    book = bnc.generate(kind, YEARS[kind], seed=seed)
    losses, confidence = bnc.more_years(book, NEW_YEARS), book.objective.confidence
    return book, lambda result: bnc.evaluate(losses, result.shares, confidence=confidence).var


def least_risk(kind: str, seed: int) -> dict[str, float]:
    book, true_var = drawn_with_judge(kind, seed)
    ours = bnc.recommend(book, threads=1)
    least_var = bnc.solve(book, "heuristic", time_limit=LEAST_VAR_SECONDS, threads=1)
    cvar = bnc.Minimize("cvar", confidence=book.objective.confidence)
    least_cvar = bnc.solve(restated(book, cvar, book.constraints), threads=1)
    true, stated = true_var(ours), ours.new_years
    return {
        "against VaR": true / true_var(least_var) - 1,
        "against CVaR": true / true_var(least_cvar) - 1,
        "error": abs(stated.value / true - 1),
        "error of solve": abs(least_var.objective / true_var(least_var) - 1),
        "covered": stated.low <= true <= stated.high,
        "default": ours.candidates[1].chosen,
    }


def under_a_limit(kind: str, seed: int) -> dict[str, float]:
    """The most premium (for `heavy`, yield) within the least VaR of the kind's usual problem."""
    book, true_var = drawn_with_judge(kind, seed)
    reward = book.constraints[-1].of
    limit = bnc.solve(book, "heuristic", time_limit=LEAST_VAR_SECONDS / 4, threads=1).objective
    limit *= 1.15 if kind == "heavy" else 1  # its shares sum to 1, so it cannot write less
    within = bnc.Constraint("var", confidence=book.objective.confidence, max=limit)
    problem = restated(book, bnc.Maximize(reward), [*book.constraints[:-1], within])
    ours = bnc.recommend(problem, threads=1)
    claimed = max(
        bnc.solve(problem, "heuristic", time_limit=LEAST_VAR_SECONDS, threads=1),
        ours.candidates[0],
        key=lambda answer: answer.objective,
    )
    return {
        "holds": true_var(ours) <= limit,
        "solve holds": true_var(claimed) <= limit,
        "kept": ours.objective / claimed.objective,
    }


def over_draws(measure: Callable[[str, int], dict[str, float]], kind: str) -> dict[str, Any]:
    """Nothing here is timed, so the draws run side by side."""
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(measure, kind), SEEDS))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def least_risks() -> None:
    rivals = "against VaR", "against CVaR"
    table = Table("kind", *rivals, "median error", "that of solve", "covered", "default chosen")
    by_kind = {}
    for kind in YEARS:
        by_kind[kind] = figures = over_draws(least_risk, kind)
        table.add(
            kind,
            *(f"{figures[name].mean():+.1%}" for name in rivals),
            *(f"{np.median(figures[name]):.1%}" for name in ("error", "error of solve")),
            *(f"{figures[name].sum()} of {len(SEEDS)}" for name in ("covered", "default")),
        )
    print()
    kinds = by_kind.values()
    worst = max(figures[name].mean() for figures in kinds for name in rivals)
    verdict("at most 0.3% above the better rival, on each kind", f"{worst:+.2%}", worst <= 0.003)
    for name in rivals:
        mean = statistics.mean(figures[name].mean() for figures in kinds)
        verdict(f"1% lower over all kinds, {name}", f"{mean:+.2%}", mean <= -0.01)
    error = np.median([figures["error"] for figures in kinds])
    verdict("median error within 3%", f"{error:.1%}", error <= 0.03)
    covered = np.mean([figures["covered"] for figures in kinds])
    verdict("covered in 80% of draws", f"{covered:.0%}", covered >= 0.8)


def limits() -> None:
    table, by_kind = Table("kind", "the limit holds", "for solve", "kept, mean", "least"), {}
    for kind in YEARS:
        by_kind[kind] = figures = over_draws(under_a_limit, kind)
        table.add(
            kind,
            *(f"{figures[name].sum()} of {len(SEEDS)}" for name in ("holds", "solve holds")),
            f"{figures['kept'].mean():.1%}",
            f"{figures['kept'].min():.1%}",
        )
    print()
    for name, label in (("holds", "the limit holds in 85% of draws"), ("kept", "85% is kept")):
        mean = np.mean([figures[name] for figures in by_kind.values()])
        verdict(label, f"{mean:.0%}", mean >= 0.85)


def main() -> None:
    least_risks()
    limits()
