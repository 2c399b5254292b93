"""Runs a node selector, ours or a user's, as a SCIP plugin."""

from collections.abc import Callable
from typing import Any

from pyscipopt import Nodesel

from bnc.errors import require_number
from bnc.model.exposure import name_of
from bnc.scip.extension.point import OpenNode
from bnc.scip.plugin import Plugin

NodeSelector = Callable[[OpenNode], float]


class SelectorHost(Plugin, Nodesel):
    """Searches the node of lowest priority next. A waiting node's is asked for once."""

    def __init__(self, selector: NodeSelector) -> None:
        self._selector = selector
        self.author = name_of(selector)
        self._waiting: dict[int, float] = {}

    def include(self, model: Any) -> None:
        model.includeNodesel(
            self, "by_priority", "a selector by priority", 100_000_000, 100_000_000
        )

    def nodeinitsol(self) -> None:
        self._waiting.clear()

    def nodeselect(self) -> dict[str, Any]:
        model = self.model
        options = [(self._ask(child, True), child) for child in model.getChildren()]
        waiting = [*model.getSiblings(), model.getBestLeaf()]
        options += [(self._priority(node), node) for node in waiting if node is not None]
        chosen = min(options, key=lambda option: option[0])[1] if options else None
        if chosen is not None:
            self._waiting.pop(chosen.getNumber(), None)
        return {"selnode": chosen}

    def nodecomp(self, first: Any, second: Any) -> int:
        one = self._priority(first)
        other = self._priority(second)
        return (one > other) - (one < other)

    def _priority(self, node: Any) -> float:
        number = node.getNumber()
        if number not in self._waiting:
            self._waiting[number] = self._ask(node, False)
        return self._waiting[number]

    def _ask(self, node: Any, is_child: bool) -> float:
        master = self.master
        self.was_called = True
        unit = abs(master.run.scaled.unit)

        def ask() -> float:
            described = OpenNode(
                number=node.getNumber(),
                depth=node.getDepth(),
                bound=node.getLowerbound() * master.unit * unit,
                is_child=is_child,
                best_bound=master.run.bound * unit,
                incumbent=master.run.objective * unit,
            )
            return require_number(self._selector(described), f"the answer of {self.author}", 1.5)

        return self.guarded(ask, on_failure=0.0)
