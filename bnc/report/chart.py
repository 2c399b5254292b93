"""Exceedance probability curves, as SVG to put inside a page."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.optional import optional

_POINTS = 600
_STYLES: dict[str, dict[str, Any]] = {
    "answer": {"color": "#0b5cad", "linewidth": 2.2, "zorder": 3},
    "reference": {"color": "#c2620a", "linewidth": 1.8},
    "test": {"color": "#0b5cad", "linewidth": 1.3, "linestyle": (0, (3, 2))},
}
_UNITS = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


@dataclass(frozen=True, eq=False)
class Curve:
    """One portfolio's line on the chart, from its loss and the weight of each scenario."""

    label: str  # never a user's text, which matplotlib would take for mathematics
    style: str
    losses: Floats
    weights: Floats

    def points(self, shortest: float) -> tuple[Floats, Floats]:
        """Return periods from `shortest` on, and the loss that is reached once in each."""
        order = np.argsort(-self.losses)
        order = order[self.weights[order] > 0]
        periods = 1 / np.cumsum(self.weights[order])
        count = min(int((periods > shortest).sum()) + 1, order.size)
        # Every point of the far tail, and ever fewer towards the common years.
        kept = np.unique(np.rint(np.geomspace(1, count, _POINTS)).astype(np.int64)) - 1
        return periods[kept], self.losses[order[kept]]


def ep_chart(
    name: str, curves: Sequence[Curve], mark: tuple[float, float] | None, period: float
) -> str:
    """Loss against return period, with a line at `period` and a dot at `mark`."""
    figures = optional("matplotlib.figure", "report", "The report")
    shortest = min(2.0, period)
    lines = [curve.points(shortest) for curve in curves]
    largest = max(float(np.abs(losses).max()) for _, losses in lines)
    unit, words = next(((u, f", {w}") for u, w in _UNITS if largest >= 5 * u), (1.0, ""))
    longest = max(2 * period, *(float(periods[0]) for periods, _ in lines))

    def draw() -> Any:
        figure = figures.Figure(figsize=(8.6, 3.5), layout="constrained")
        axes = figure.subplots()
        for curve, (periods, losses) in zip(curves, lines, strict=True):
            axes.step(
                periods, losses / unit, where="pre", label=curve.label, **_STYLES[curve.style]
            )
        axes.axvline(period, color="#66707a", linewidth=0.9, linestyle=":")
        if mark:
            axes.plot(mark[0], mark[1] / unit, "o", color=_STYLES["answer"]["color"], zorder=4)
        _label(axes, shortest, longest, f"Loss{words}")
        return figure

    return inline_svg(name, draw)


def inline_svg(name: str, draw: Callable[[], Any]) -> str:
    """The Matplotlib figure that `draw` makes. `name` keeps its ids apart from another's."""
    style = {"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 10, "text.usetex": False}
    text = io.StringIO()
    with optional("matplotlib", "report", "The report").rc_context(style):
        draw().savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = text.getvalue()
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :])  # implied in HTML
    return re.sub(r'<g id="[^"]*"', "<g", svg)


def _label(axes: Any, shortest: float, longest: float, vertical: str) -> None:
    decades = int(np.log10(longest)) + 1
    steps = (1, 2, 5) if decades <= 5 else (1,)
    ticks = [step * 10.0**power for power in range(decades) for step in steps]
    ticks = [tick for tick in ticks if shortest <= tick <= longest * 1.001]
    axes.set(xscale="log", xlabel="Return period, years", ylabel=vertical)
    axes.set_xticks(ticks, [f"{tick:,.0f}" if tick < 1e7 else f"{tick:.0e}" for tick in ticks])
    axes.set_xlim(shortest, longest * 1.05)
    axes.minorticks_off()
    axes.grid(color="#e6e9ec", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
