"""How figures are written out."""

import textwrap
from collections.abc import Sequence

JSON_FORMAT_VERSION = 1


def amount(value: float) -> str:
    """Seven significant digits, or whole units with separators for large sums."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e18 else f"{value + 0.0:,.7g}"


def short_amount(value: float) -> str:
    """For the axis of a plot: 12.5M."""
    return f"{value / 1e6:,g}M" if abs(value) >= 1e6 else f"{value:,g}"


def percentage(fraction: float) -> str:
    return f"{100 * fraction:,.0f}%" if fraction >= 1 else f"{100 * fraction:.3g}%"


def rank_note(rank: int, scenarios: int) -> str:
    suffix = (
        "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    )
    which = "largest" if rank == 1 else f"{rank:,}{suffix} largest"
    return f"the {which} of {scenarios:,} scenario losses"


def error_note(standard_error: float | None) -> str:
    return (
        "" if standard_error is None else f"standard error {amount(float(f'{standard_error:.3g}'))}"
    )


def wrapped(text: str) -> str:
    """A paragraph, in lines that fit a terminal."""
    return textwrap.fill(text, 100, break_on_hyphens=False)


def aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    """Rows as text columns. `sides` holds "<" or ">" for each column."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(sides))]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    )
