"""What plugins have to say about nodes, for the tree recorder to pick up."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any


@dataclass(slots=True)
class NodeNotes:
    """What plugins have to say of one node, beyond what SCIP knows."""

    decision: str | None = None
    outcome: str | None = None
    size: int = 1
    cuts: Counter[str] = field(default_factory=Counter)
    data: dict[str, Any] = field(default_factory=dict)


class NodeLog:
    """The notes on every node. If no tree is recorded, they are thrown away."""

    def __init__(self, model: Any, enabled: bool) -> None:
        self.enabled = enabled
        self.notes_by_node: dict[tuple[int, int], NodeNotes] = defaultdict(NodeNotes)
        self._model = model

    def key(self, node: Any) -> tuple[int, int]:
        """SCIP numbers its nodes from 1 again after a restart."""
        return self._model.getNRuns(), node.getNumber()

    def on(self, node: Any = None) -> NodeNotes:
        """The notes on `node`, or on the current one."""
        node = node or self._model.getCurrentNode() if self.enabled else None
        return NodeNotes() if node is None else self.notes_by_node[self.key(node)]
