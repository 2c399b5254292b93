"""Table 1 of Takano and Gotoh, on our own draws and with their tolerance of 0.5."""

from dataclasses import replace
from statistics import mean

import bnc
from benchmarks.common import Table
from bnc.generators.registry import generate

SEEDS = (1, 2, 3)
ROWS = {
    **{
        f"dc, {relaxation}, α = {alpha}": (
            "dc",
            {"alpha": alpha, "relaxation": relaxation, "tolerance": 0.5},
        )
        for relaxation in ("linear", "kelley")
        for alpha in (2, 5)
    },
    "convex": ("convex", {}),
    "least CVaR": ("iem", {}),
    "exact (auto)": ("auto", {}),
}


def cell(scenarios: int, method: str, options: dict) -> str:
    figures = []
    for seed in SEEDS:
        book = generate("heavy", scenarios, None, seed)
        if method == "iem":
            book = replace(book, objective=bnc.Minimize("cvar", confidence=0.9))
        result = bnc.solve(book.problem(), method, record_tree=False, **options)
        assert result.status == "optimal" or result.approximation.solved
        violation = result.approximation and result.approximation.violation_probability
        figures.append(
            (
                bnc.evaluate(book.losses, result.shares, confidence=0.9).var,
                violation or 0,
                result.seconds,
            )
        )
    var, violation, seconds = map(mean, zip(*figures, strict=True))
    return f"{var:.2f}; {f'{violation:.3f}' if violation else '-'}; {seconds:.2f} s"


def main() -> None:
    print(f"VaR; violation probability; time. Means of {len(SEEDS)} draws.")
    sizes = (100, 1000, 10_000)
    table = Table("method", *(f"{size:,} scenarios" for size in sizes))
    for label, (method, options) in ROWS.items():
        table.add(label, *(cell(size, method, options) for size in sizes))
