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
from bnc.kernels.jit import kernel, subroutine
from bnc.kernels.simplex_cells import Cells, bound_spending, finish_half, halve
from bnc.kernels.vectors import assign
from bnc.tolerances import BISECTION_BUDGET

TOO_DEEP = 3  # one more way for a subtree search to end

_NODE_WORK = 60  # in live scenarios
_INSIDE = 1e-12  # by how much a candidate may break a row of X
_OVERSHOOT = 1.001  # the least multiplier would only reach the budget, and a proof must pass it
_VALID_DEPTH = 0  # the entry of `built` that says down to which depth the cells are valid


class VertexColumns(NamedTuple):
    """What the columns of a cell's vertices hold, and which cells are built already."""

    width: int  # a vertex's entries for x end here
    first_row: int  # and those for A x − b start here
    built: Ints  # (depths,) the move that made each cell below the root
    candidate: Floats  # (width,) the x that was found, after CANDIDATE


@kernel
def search_subtree(cells: Cells, columns: VertexColumns, path: Path) -> int:
    """Search the cell at the end of `path`, then the siblings pending along it.

    It ends as `subtree.search_subtree` does, or else with TOO_DEEP. That leaves `path` at a cell
    which another search must settle.
    """
    counters = path.counters
    corners = cells.spent.size
    if counters[DEPTH] == 0:
        descend(path, _longest_edge(cells, columns, 0))
    if not _rebuild(cells, columns, path):
        return TOO_DEEP
    while counters[WORK] < counters[WORK_LIMIT]:
        depth = counters[DEPTH] - 1
        moved, kept = edge_of(path.codes[depth], path.marks[depth], corners)
        columns.built[_VALID_DEPTH] = depth
        exceeding = halve(cells, depth, moved, kept)
        middle = cells.vertices[depth + 1, moved]
        counters[NODES] += 1
        counters[WORK] += cells.ends[depth + 1] - cells.ends[depth] + _NODE_WORK
        if exceeding <= cells.budgets[depth] and _is_inside(middle, columns):
            assign(columns.candidate, middle)
            return CANDIDATE
        certain = bound_spending(cells, depth, moved)
        may_go_deeper = depth + 2 < cells.budgets.size
        if certain > cells.budgets[depth] or _is_pruned(cells, columns, depth):
            if backtrack(path) < 0:
                return CLOSED
        elif may_go_deeper and finish_half(cells, depth, moved, certain):
            columns.built[_VALID_DEPTH] = depth + 1
            columns.built[depth + 1] = moved * corners + kept
            descend(path, _longest_edge(cells, columns, depth + 1))
        else:
            return TOO_DEEP
    return PAUSED


@kernel
def edge_of(code: int, mark: int, corners: int) -> tuple[int, int]:
    """Decode a decision into the vertex that moves, and the other end of its edge."""
    first = code // corners
    second = code % corners
    return (first, second) if mark == ENFORCED else (second, first)


@subroutine
def _rebuild(cells: Cells, columns: VertexColumns, path: Path) -> bool:
    """Make the cells above the path's last, but for those that the last call left.

    Return False if there is no room for them.
    """
    corners = cells.spent.size
    for depth in range(path.counters[DEPTH] - 1):
        moved, kept = edge_of(path.codes[depth], path.marks[depth], corners)
        move = moved * corners + kept
        if depth < columns.built[_VALID_DEPTH] and columns.built[depth + 1] == move:
            continue
        columns.built[_VALID_DEPTH] = depth
        halve(cells, depth, moved, kept)
        certain = bound_spending(cells, depth, moved)
        if not finish_half(cells, depth, moved, certain):
            return False
        columns.built[_VALID_DEPTH] = depth + 1
        columns.built[depth + 1] = move
    return True


@subroutine
def _is_inside(vertex: Floats, columns: VertexColumns) -> bool:
    """Tell whether a vertex meets every row of X."""
    inside = True
    for j in range(columns.first_row, vertex.size):
        inside &= vertex[j] <= _INSIDE
    return inside


@subroutine
def _is_pruned(cells: Cells, columns: VertexColumns, depth: int) -> bool:
    """Tell whether the minorant, plus a multiple of one row of X, is over budget at each vertex.

    Both are linear, and A x − b ≤ 0 in X, so then the cell holds no solution.
    """
    spent = cells.spent
    vertices = cells.vertices[depth + 1]
    budget = cells.budgets[depth] + BISECTION_BUDGET * (cells.budgets[0] + 1)
    weakest = 0
    for corner in range(spent.size):
        if spent[corner] < spent[weakest]:
            weakest = corner
    if spent[weakest] > budget:
        return True
    for j in range(columns.first_row, vertices.shape[1]):
        if vertices[weakest, j] <= 0:
            continue
        multiplier = 0.0
        holds = True
        for corner in range(spent.size):
            if vertices[corner, j] > 0:
                needed = _OVERSHOOT * (budget - spent[corner]) / vertices[corner, j]
                multiplier = max(multiplier, needed)
        for corner in range(spent.size):
            holds &= spent[corner] + multiplier * vertices[corner, j] > budget
        if holds:
            return True
    return False


@subroutine
def _longest_edge(cells: Cells, columns: VertexColumns, depth: int) -> int:
    """Return the code of the longest edge of the cell at `depth`."""
    vertices = cells.vertices[depth]
    corners = cells.spent.size
    code = 1
    longest = -1.0
    for first in range(corners):
        for second in range(first + 1, corners):
            length = 0.0
            for j in range(columns.width, columns.first_row):
                length += (vertices[first, j] - vertices[second, j]) ** 2
            if length > longest:
                code = first * corners + second
                longest = length
    return code
