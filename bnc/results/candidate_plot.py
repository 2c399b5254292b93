"""A picture of the candidates of a recommendation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bnc.formatting import short_amount
from bnc.optional import optional

if TYPE_CHECKING:
    from bnc.results.recommendation import Candidate

_CHOSEN = "#0b5cad"
_OTHER = "#7d8995"
_QUIET = "#c2620a"


def candidate_plot(
    candidates: Sequence["Candidate"], objective_name: str, bound: float | None
) -> Any:
    """A row for each candidate, with a panel for the objective and one for the first limit."""
    figures = optional("matplotlib.figure", "plot", "A plot")
    figure = figures.Figure((8.6, 1.3 + 0.32 * len(candidates)), layout="constrained")
    limits = candidates[0].limits[:1]
    panels = figure.subplots(1, 1 + len(limits), sharey=True, squeeze=False)[0]
    _panel(panels[0], objective_name, candidates, [(c.objective, c.new_years) for c in candidates])
    if bound is not None:
        panels[0].axvline(bound, color=_QUIET, linestyle=":", label="bound on the given years")
    for limit in limits:
        points = [(c.limits[0].value, c.limits[0].new_years) for c in candidates]
        _panel(panels[1], limit.name, candidates, points)
        panels[1].axvline(limit.max, color=_QUIET, label="limit")
    names = [f"{c.name} (chosen)" if c.chosen else c.name for c in candidates]
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    legend = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _panel(
    axes: Any, name: str, candidates: Sequence["Candidate"], points: list[tuple[float, Any]]
) -> None:
    for row, (candidate, (given, new)) in enumerate(zip(candidates, points, strict=True)):
        color = _CHOSEN if candidate.chosen else _OTHER
        axes.plot(given, row, "o", color=color, markerfacecolor="w", zorder=3, label="given years")
        if new:
            ends = [new.value if end is None else end for end in (new.low, new.high)]
            axes.plot(ends, [row, row], color=color, linewidth=2)
            axes.plot(new.value, row, "o", color=color, label="new years, with 90% interval")
    axes.set_xlabel(name, parse_math=False)
    axes.xaxis.set_major_formatter(lambda value, _: short_amount(value))
    axes.grid(axis="x", color="#e6e9ec", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)
