"""A recorded branch-and-bound tree."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bnc.formatting import aligned, amount
from bnc.results.files.tree_file import read_tree, write_graphml, write_tree
from bnc.results.tree_nodes import COLUMNS, OUTCOMES, TreeNode
from bnc.results.tree_plots import plot_trees

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """The recorded branch-and-bound tree of a solve. `result.tree` and `Tree.load` give one.

    Attributes:
        info: The method, objective_name, status, objective, bound and seconds of the solve.
    """

    _nodes: list[TreeNode]
    info: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        return f"<Tree: {len(self):,} nodes of {self.info.get('method')}>"

    def to_frame(self) -> pd.DataFrame:
        """A row for each node, by its number. docs/reference/trees.md explains the columns."""
        frame = pd.DataFrame({name: [getattr(n, name) for n in self._nodes] for name in COLUMNS})
        figures = dict.fromkeys(("bound", "best_bound", "incumbent"), "float64")
        return frame.astype({"parent": "Int64", "order": "Int64", **figures}).set_index("node")

    def to_networkx(self) -> nx.DiGraph:
        """Edges run from parent to child. Nodes carry the columns of `to_frame`."""
        import networkx as nx

        graph = nx.DiGraph(**self.info)
        for node in self._nodes:
            graph.add_node(node.node, **{name: getattr(node, name) for name in COLUMNS[1:]})
            if node.parent is not None:
                graph.add_edge(node.parent, node.node, decision=node.decision)
        return graph

    def summary(self) -> str:
        """The tree's shape as text for people."""
        nodes = self._nodes
        info = self.info
        searched = sum(node.order is not None for node in nodes)
        figures = {info["objective_name"]: info["objective"], "Bound": info["bound"]}
        figures["Root bound"] = [node for node in nodes if node.depth == 0][-1].bound
        rows = [("Method", f"{info['method']}: {info['status']} in {info['seconds']:.2f} s")]
        rows += [(name, amount(value)) for name, value in figures.items() if value is not None]
        rows.append(("Nodes", f"{len(nodes):,} made, {searched:,} searched"))
        if (size := sum(node.size for node in nodes)) > searched:
            rows.append(("Kernel nodes", f"{size:,}"))
        rows.append(("Depth", f"{max(node.depth for node in nodes):,}"))
        outcomes = Counter(node.outcome for node in nodes)
        cuts = Counter[str]()
        for node in nodes:
            cuts.update(node.cuts)
        ends = [
            (name, f"{count:,}", OUTCOMES.get(name, "")) for name, count in outcomes.most_common()
        ]
        sections = [aligned(rows, "<<"), aligned([("Outcome", "Nodes", ""), *ends], "<><")]
        if cuts:
            counts = [(name, f"{count:,}") for name, count in cuts.most_common()]
            sections.append(aligned([("Separator", "Cuts"), *counts], "<>"))
        return "\n\n".join(sections)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tree to a file.

        Args:
            path: A name that ends in .graphml gives GraphML, for other programs. Any other gives
                JSON that `load` reads, gzipped if the name ends in .gz.
        """
        if Path(path).suffix.lower() == ".graphml":
            write_graphml(self.to_networkx(), Path(path))
        else:
            write_tree(self._nodes, self.info, Path(path))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Tree:
        """Read the JSON that `save` or `bnc solve --tree` wrote."""
        return Tree(*read_tree(Path(path)))

    def plot(self) -> Any:
        """A Plotly figure: height is the bound, colour the outcome, and hovering gives details."""
        return plot_trees([self])
