"""Tree files: versioned JSON that loads again, and GraphML for other programs."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bnc.errors import InputError
from bnc.results.files.atomic import replacing
from bnc.results.files.json_file import read_document, write_document
from bnc.results.tree_nodes import COLUMNS, TreeNode

TREE_FORMAT_VERSION = 1

_FIGURE = (float, int, type(None))
_TYPES = {
    "node": int, "parent": (int, type(None)), "depth": int, "order": (int, type(None)),
    "decision": str, "outcome": str, "bound": _FIGURE, "best_bound": _FIGURE,
    "incumbent": _FIGURE, "seconds": (float, int), "size": int, "cuts": dict, "data": dict,
    "restarts": int,
}  # fmt: skip
_INFO = {"method", "objective_name", "maximize", "status", "objective", "bound", "seconds"}


def write_tree(nodes: list[TreeNode], info: dict[str, Any], path: Path) -> None:
    columns = {name: [getattr(node, name) for node in nodes] for name in COLUMNS}
    columns["data"] = [_plain(data) for data in columns["data"]]
    write_document(path, "tree", TREE_FORMAT_VERSION, {"info": info, "nodes": columns})


def read_tree(path: Path) -> tuple[list[TreeNode], dict[str, Any]]:
    """The nodes and the info of a tree that `write_tree` wrote."""
    document = read_document(path, "tree", TREE_FORMAT_VERSION, "`bnc solve --tree`")
    try:
        rows = zip(*(document["nodes"][name] for name in COLUMNS), strict=True)
        nodes = [TreeNode(**dict(zip(COLUMNS, row, strict=True))) for row in rows]
        whole = bool(nodes) and document["info"].keys() >= _INFO
        whole &= all(_is_sound(node, number) for number, node in enumerate(nodes))
    except (KeyError, TypeError, ValueError, AttributeError):
        whole = False
    if not whole:
        raise InputError(f"{path} is a damaged tree file. Write it again with `bnc solve --tree`.")
    return nodes, document["info"]


def _is_sound(node: TreeNode, number: int) -> bool:
    typed = all(isinstance(getattr(node, name), kind) for name, kind in _TYPES.items())  # type: ignore[arg-type]
    hangs = number == 0 if node.parent is None else 0 <= node.parent < number
    return typed and node.node == number and hangs


def _plain(value: Any) -> Any:
    """A user's data as JSON can hold it. What it cannot hold is kept as text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return repr(value)


def write_graphml(graph: Any, path: Path) -> None:
    import networkx as nx

    # GraphML has neither nulls nor nested values.
    for attributes in (graph.graph, *(graph.nodes[node] for node in graph)):
        for key, value in list(attributes.items()):
            if value is None:
                del attributes[key]
            elif isinstance(value, dict):
                attributes[key] = json.dumps(_plain(value))
    with replacing(path) as scratch:
        nx.write_graphml(graph, scratch, infer_numeric_types=True)
