"""Table 1 of Takano and Gotoh, on our own draws and with their tolerance of 0.5."""

from dataclasses import replace

import bnc
from benchmarks.common import Table
from bnc.generators.registry import synthetic_book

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
    book = synthetic_book("heavy", scenarios, None, seed=1)
    if method == "iem":
        book = replace(book, objective=bnc.Minimize("cvar", confidence=0.9))
    result = bnc.solve(book.problem(), method, record_tree=False, **options)
    assert result.status == "optimal" or result.approximation.solved
    var = bnc.evaluate(book.losses, result.shares, confidence=0.9).var
    violation = f"{result.approximation.violation_probability:.3f}" if result.approximation else "-"
    return f"{var:.2f}; {violation}; {result.seconds:.2f} s"


def main() -> None:
    print("VaR; violation probability; time. One draw for each size.")
    sizes = (100, 1000, 10_000)
    table = Table("method", *(f"{size:,} scenarios" for size in sizes))
    for label, (method, options) in ROWS.items():
        table.add(label, *(cell(size, method, options) for size in sizes))
