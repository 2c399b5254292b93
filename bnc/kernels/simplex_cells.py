"""The cells of the simplicial search, one for each depth of its path.

A cell keeps r = L_i v − T at each of its vertices v, for the scenarios that are above T at
some vertices and not at others. A bisection averages two vertices, and so two rows of r.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import kernel, subroutine
from bnc.kernels.sums import add_term
from bnc.kernels.vectors import assign, dot


class Cells(NamedTuple):
    """The simplices from the root to the current node, with the scenarios that cross T in each."""

    vertices: Floats  # (depths, corners, ·): x, then coordinates for lengths, then A x − b
    excesses: Floats  # (corners + 1, room) the last row is for a midpoint
    masses: Floats  # (room,)
    ends: Ints  # (depths + 1,) a cell's scenarios lie from ends[depth] to ends[depth + 1]
    budgets: Floats  # (depths,) what the scenarios that surely exceed leave
    lowest: Floats  # (m,) workspace, as are the next four
    highest: Floats
    total: Floats
    chosen: Ints
    spent: Floats  # (corners,)


@kernel
def halve(cells: Cells, depth: int, moved: int, kept: int) -> float:
    """Begin the cell below `depth`, with vertex `moved` at the middle of its edge to `kept`.

    Returns the mass of the live scenarios that exceed at that midpoint.
    """
    parent = cells.vertices[depth]
    child = cells.vertices[depth + 1]
    for corner in range(parent.shape[0]):
        assign(child[corner], parent[corner])
    for j in range(parent.shape[1]):
        child[moved, j] = 0.5 * (parent[moved, j] + parent[kept, j])
    live = slice(cells.ends[depth], cells.ends[depth + 1])
    one = cells.excesses[moved, live]
    other = cells.excesses[kept, live]
    middle = cells.excesses[-1, live]
    masses = cells.masses[live]
    exceeding = 0.0
    for i in range(middle.size):
        middle[i] = 0.5 * (one[i] + other[i])
        exceeding = add_term(exceeding, masses[i] if middle[i] > 0 else 0.0)
    return exceeding


@kernel
def bound_spending(cells: Cells, depth: int, moved: int) -> float:
    """For the half just begun, fill `spent` with a linear minorant of the mass that exceeds.

    With M its largest r, a scenario that is above T at the centre counts r/M. That is at most 1,
    and at most 0 wherever the scenario does not exceed. One that exceeds throughout counts 1.

    Returns the mass that exceeds in the whole cell.
    """
    live = slice(cells.ends[depth], cells.ends[depth + 1])
    corners = cells.spent.size
    lowest = cells.lowest
    highest = cells.highest
    total = cells.total
    middle = cells.excesses[corners, live]
    masses = cells.masses[live]
    for i in range(middle.size):
        lowest[i] = highest[i] = total[i] = middle[i]
    for corner in range(corners):
        if corner != moved:
            r = cells.excesses[corner, live]
            for i in range(r.size):
                lowest[i] = min(lowest[i], r[i])
                highest[i] = max(highest[i], r[i])
                total[i] += r[i]
    certain = 0.0
    for i in range(middle.size):
        certain = add_term(certain, masses[i] if lowest[i] > 0 else 0.0)
        weight = masses[i] / max(highest[i], 1e-30)
        total[i] = weight if (total[i] > 0) & (lowest[i] <= 0) else 0.0
    for corner in range(corners):
        r = cells.excesses[corners if corner == moved else corner, live]
        cells.spent[corner] = certain + dot(r, total)
    return certain


@kernel
def finish_half(cells: Cells, depth: int, moved: int, certain: float) -> bool:
    """Keep the scenarios that are still live, after `bound_spending`. False if there is no room."""
    start = cells.ends[depth]
    end = cells.ends[depth + 1]
    corners = cells.spent.size
    if 2 * end - start >= cells.masses.size:
        return False
    chosen = cells.chosen
    count = 0
    masses = cells.masses[start:end]
    for i in range(masses.size):
        chosen[count] = i
        count += (cells.highest[i] > 0) & (cells.lowest[i] <= 0)
    for corner in range(corners):
        source = cells.excesses[corners if corner == moved else corner, start:end]
        _gather(cells.excesses[corner, end : end + count], source, chosen)
    _gather(cells.masses[end : end + count], masses, chosen)
    cells.ends[depth + 2], cells.budgets[depth + 1] = end + count, cells.budgets[depth] - certain
    return True


@subroutine
def _gather(target: Floats, source: Floats, chosen: Ints) -> None:
    for i in range(target.size):
        target[i] = source[np.uint64(chosen[i])]
