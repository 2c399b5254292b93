"""Interactive plots of recorded trees."""

import html
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.formatting import amount
from bnc.optional import optional
from bnc.results.tree_nodes import OUTCOMES

# Okabe and Ito's colours, which the colour-blind can tell apart.
_PALETTE = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999"]
_COLOURS = dict(zip(OUTCOMES, [_PALETTE[i] for i in (7, 5, 0, 3, 2, 4, 6, 1)], strict=True))
_MOST_DRAWN_AS_SVG = 3000
_ACROSS = 3

Runs = Iterable[Any] | Mapping[str, Any]


@runtime_checkable
class RecordedTree(Protocol):
    """What the plots need of a `Tree`."""

    info: dict[str, Any]

    def __len__(self) -> int: ...

    def to_frame(self) -> pd.DataFrame: ...

    def to_networkx(self) -> Any: ...


def plot_trees(runs: Runs) -> Any:
    """Trees side by side on one scale.

    Args:
        runs: A list of results or trees, or a dict of title → result or tree.

    Returns:
        A Plotly figure, with objectives in the user's units.
    """
    trees = _by_title(runs)
    across = min(len(trees), _ACROSS)
    down = -(-len(trees) // across)
    figure = optional("plotly.subplots", "plot", "A plot").make_subplots(
        down,
        across,
        shared_yaxes="all",
        horizontal_spacing=0.02,
        vertical_spacing=0.2 / down,
        subplot_titles=[f"{title}: {len(tree):,} nodes" for title, tree in trees.items()],
    )
    in_legend: set[str] = set()
    for position, tree in enumerate(trees.values()):
        place = {"row": position // across + 1, "col": position % across + 1}
        for trace in _tree_traces(tree.to_frame()):
            trace["showlegend"] = trace["name"] in OUTCOMES and trace["name"] not in in_legend
            in_legend.add(trace["name"])
            figure.add_trace(trace, **place)
    first = next(iter(trees.values()))
    figure.update_xaxes(visible=False)
    # The root is on top, and a node hangs lower the more its bound has risen.
    figure.update_yaxes(autorange=True if first.info["maximize"] else "reversed")
    figure.update_yaxes(title=f"bound on {html.escape(first.info['objective_name'])}", col=1)
    return figure.update_layout(
        template="plotly_white",
        height=60 + 400 * down,
        legend={"itemsizing": "constant"},
        margin={"t": 40, "b": 20},
    )


def plot_progress(runs: Runs) -> Any:
    """The incumbent (solid) and the bound (dotted) over time.

    Args:
        runs: A list of results or trees, or a dict of title → result or tree.

    Returns:
        A Plotly figure, with objectives in the user's units.
    """
    trees = _by_title(runs)
    figure = optional("plotly.graph_objects", "plot", "A plot").Figure()
    for position, (title, tree) in enumerate(trees.items()):
        history = tree.to_frame().sort_values("seconds")
        # Until a root is solved, the run's own bound is a trivial one.
        bounds = history["best_bound"].where(history["depth"] > 0, history["bound"])
        history["best_bound"] = bounds.cummin() if tree.info["maximize"] else bounds.cummax()
        for name, column, end, dash in [
            ("incumbent", "incumbent", "objective", "solid"),
            ("bound", "best_bound", "bound", "dot"),
        ]:
            changes = history[history[column].diff() != 0]
            last = tree.info[end] if tree.info[end] is not None else history[column].iloc[-1]
            figure.add_scatter(
                x=[*changes["seconds"], tree.info["seconds"]],
                y=[*changes[column], last],
                name=f"{title}: {name}",
                mode="lines",
                line={"shape": "hv", "dash": dash, "color": _PALETTE[position % len(_PALETTE)]},
            )
    name = html.escape(next(iter(trees.values())).info["objective_name"])
    return figure.update_layout(
        template="plotly_white", xaxis={"title": "seconds", "rangemode": "tozero"}, yaxis_title=name
    )


def _by_title(runs: Any) -> dict[str, RecordedTree]:
    if isinstance(runs, Mapping):
        pairs = list(runs.items())
    else:
        pairs = [(None, run) for run in (runs if isinstance(runs, Iterable) else [runs])]
    trees: dict[str, RecordedTree] = {}
    for given, run in pairs:
        if not isinstance(tree := getattr(run, "tree", run), RecordedTree):
            raise InputError(f"{run!r} has no tree. Solve with a method that branches.")
        title = html.escape(str(given or tree.info["method"]))
        trees[title if title not in trees else f"{title} ({len(trees) + 1})"] = tree
    if not trees:
        raise InputError("there is nothing to plot. Give at least one result or tree.")
    return trees


def _tree_traces(frame: pd.DataFrame) -> list[dict[str, Any]]:
    count = len(frame)
    kind = "scattergl" if count > _MOST_DRAWN_AS_SVG else "scatter"
    parents = frame["parent"].fillna(0).to_numpy(dtype=np.int64)
    x = _horizontal_positions(parents)
    y = frame["bound"].bfill().fillna(0).to_numpy()
    gaps = np.full(count, np.nan)
    edges = {
        "x": np.column_stack([x[parents], x, gaps]).ravel(),
        "y": np.column_stack([y[parents], y, gaps]).ravel(),
        "line": {"width": 0.7, "color": f"rgba(110,110,110,{np.clip(25 / count**0.5, 0.1, 0.6)})"},
    }
    traces = [{"type": kind, "name": "edges", "mode": "lines", "hoverinfo": "skip", **edges}]
    sizes = np.clip(150 / count**0.5, 2.5, 8) + 2 * np.log10(
        np.maximum(frame["size"].to_numpy(), 1)
    )
    texts = np.array([_details(node) for node in frame.itertuples()], dtype=object)
    for outcome, colour in _COLOURS.items():
        if (chosen := (frame["outcome"] == outcome).to_numpy()).any():
            marker = {"color": colour, "size": sizes[chosen].round(1), "line": {"width": 0}}
            points = {"x": x[chosen], "y": y[chosen], "text": texts[chosen], "marker": marker}
            style = {"type": kind, "mode": "markers", "hoverinfo": "text"}
            traces.append({"name": outcome, "legendgroup": outcome, **style, **points})
    return traces


def _horizontal_positions(parents: np.ndarray) -> Floats:
    """Each leaf gets a unit of width, and a node sits over the middle of its leaves."""
    count = parents.size
    widths = np.zeros(count)
    next_left = np.zeros(count)
    middles = np.zeros(count)
    for node in range(count - 1, 0, -1):  # a parent always comes before its children
        widths[node] = max(widths[node], 1)
        widths[parents[node]] += widths[node]
    middles[0] = widths[0] / 2
    for node in range(1, count):
        next_left[node] = next_left[parents[node]]
        next_left[parents[node]] += widths[node]
        middles[node] = next_left[node] + widths[node] / 2
    return middles


def _details(node: Any) -> str:
    lines = [f"node {node.Index}, depth {node.depth}: {node.outcome}", node.decision]
    figures = {"bound": node.bound, "incumbent": node.incumbent}
    lines += [f"{name} {amount(value)}" for name, value in figures.items() if np.isfinite(value)]
    lines.append(f"at {node.seconds:.2f} s" + (f", {node.size:,} kernel nodes" * (node.size > 1)))
    lines += [f"{count} cuts by {name}" for name, count in node.cuts.items()]
    lines += [f"{key} = {value}"[:80] for key, value in node.data.items()]
    return "<br>".join(html.escape(line, quote=False) for line in lines)
