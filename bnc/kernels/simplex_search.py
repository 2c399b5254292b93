"""Depth-first bisection of a simplex, in search of an x with few enough scenarios above T.

A decision's code is an edge, first · corners + second. While it holds, the second vertex moves
to the middle of the edge. When it is denied, the first does.
"""

from typing import NamedTuple

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import (
    CANDIDATE,
    CLOSED,
    DEPTH,
    ENFORCED,
    NODES,
    PAUSED,
    WORK,
    WORK_LIMIT,
    Path,
    backtrack,
    descend,
)
from bnc.kernels.jit import kernel
from bnc.kernels.simplex_cells import Cells, bound_spending, finish_half, halve
from bnc.kernels.vectors import assign

TOO_DEEP = 3  # one more way for a dive to end

_NODE_WORK = 60  # in live scenarios
_INSIDE = 1e-12


class Layout(NamedTuple):
    width: int  # a vertex's entries for x end here
    first_row: int  # and those for A x − b start here
    built: Ints  # (levels,) the move that made each level; built[0] counts those that are valid
    candidate: Floats


@kernel
def dive(cells: Cells, layout: Layout, path: Path) -> int:
    """As `subtree.dive`. TOO_DEEP leaves `path` at a cell that another search must settle."""
    counters, corners = path.counters, cells.spent.size
    if counters[DEPTH] == 0:
        descend(path, _longest_edge(cells, layout, 0))
    if not _rebuild(cells, layout, path):
        return TOO_DEEP
    while counters[WORK] < counters[WORK_LIMIT]:
        level = counters[DEPTH] - 1
        moved, kept = edge_of(path.codes[level], path.marks[level], corners)
        layout.built[0] = level
        exceeding = halve(cells, level, moved, kept)
        middle = cells.vertices[level + 1, moved]
        counters[NODES] += 1
        counters[WORK] += cells.ends[level + 1] - cells.ends[level] + _NODE_WORK
        if exceeding <= cells.budgets[level] and _is_inside(middle, layout):
            assign(layout.candidate, middle)
            return CANDIDATE
        certain = bound_spending(cells, level, moved)
        if certain > cells.budgets[level] or _is_hopeless(cells, layout, level):
            if backtrack(path) < 0:
                return CLOSED
        elif level + 2 < cells.budgets.size and finish_half(cells, level, moved, certain):
            layout.built[0], layout.built[level + 1] = level + 1, moved * corners + kept
            descend(path, _longest_edge(cells, layout, level + 1))
        else:
            return TOO_DEEP
    return PAUSED


@kernel
def edge_of(code: int, mark: int, corners: int) -> tuple[int, int]:
    """The vertex that moves, and the other end of its edge."""
    first, second = code // corners, code % corners
    return (first, second) if mark == ENFORCED else (second, first)


@kernel
def _rebuild(cells: Cells, layout: Layout, path: Path) -> bool:
    """Make the cells above the path's last, keeping those that the last dive shares."""
    corners = cells.spent.size
    for level in range(path.counters[DEPTH] - 1):
        moved, kept = edge_of(path.codes[level], path.marks[level], corners)
        if level < layout.built[0] and layout.built[level + 1] == moved * corners + kept:
            continue
        layout.built[0] = level
        halve(cells, level, moved, kept)
        if not finish_half(cells, level, moved, bound_spending(cells, level, moved)):
            return False
        layout.built[0], layout.built[level + 1] = level + 1, moved * corners + kept
    return True


@kernel
def _is_inside(vertex: Floats, layout: Layout) -> bool:
    inside = True
    for j in range(layout.first_row, vertex.size):
        inside &= vertex[j] <= _INSIDE
    return inside


@kernel
def _is_hopeless(cells: Cells, layout: Layout, level: int) -> bool:
    """Whether the minorant, plus a multiple of one row of X, is over the budget at each vertex."""
    spent, vertices = cells.spent, cells.vertices[level + 1]
    budget = cells.budgets[level] + 1e-9 * (cells.budgets[0] + 1)
    weakest = 0
    for corner in range(spent.size):
        weakest = corner if spent[corner] < spent[weakest] else weakest
    if spent[weakest] > budget:
        return True
    for j in range(layout.first_row, vertices.shape[1]):
        if vertices[weakest, j] <= 0:
            continue
        multiplier, holds = 0.0, True
        for corner in range(spent.size):
            if vertices[corner, j] > 0:
                multiplier = max(multiplier, 1.001 * (budget - spent[corner]) / vertices[corner, j])
        for corner in range(spent.size):
            holds &= spent[corner] + multiplier * vertices[corner, j] > budget
        if holds:
            return True
    return False


@kernel
def _longest_edge(cells: Cells, layout: Layout, level: int) -> int:
    vertices, corners = cells.vertices[level], cells.spent.size
    code, longest = 1, -1.0
    for first in range(corners):
        for second in range(first + 1, corners):
            length = 0.0
            for j in range(layout.width, layout.first_row):
                length += (vertices[first, j] - vertices[second, j]) ** 2
            if length > longest:
                code, longest = first * corners + second, length
    return code
