"""The nodes of a recorded branch-and-bound tree."""

from dataclasses import dataclass, fields
from typing import Any

OUTCOMES = {
    "branched": "split into children",
    "kernel": "closed, with all below it, by the subtree search",
    "bound": "its bound reached the target",
    "infeasible": "it holds no portfolio that beats the incumbent",
    "solution": "its LP solution was a portfolio",
    "pruned": "cut off before it was searched",
    "restart": "given up when SCIP restarted",
    "open": "not finished when the run ended",
}


@dataclass(slots=True, kw_only=True)
class TreeNode:
    """One node, as a row of `Tree.to_frame`. docs/reference/trees.md explains the fields."""

    node: int
    parent: int | None
    depth: int
    restarts: int
    order: int | None
    decision: str
    outcome: str
    bound: float | None
    best_bound: float | None
    incumbent: float | None
    seconds: float
    size: int
    cuts: dict[str, int]
    data: dict[str, Any]


COLUMNS = tuple(column.name for column in fields(TreeNode))
