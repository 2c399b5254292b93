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
    # Scratch, about the half that was last begun.
    lowest: Floats  # (m,) each scenario's least r over the vertices
    highest: Floats  # (m,) and its largest
    total: Floats  # (m,) the sum of its r, and then its weight in the minorant
    chosen: Ints  # (m + 1,) the scenarios that stay live
    spent: Floats  # (corners,) the minorant at each vertex


@kernel
def halve(cells: Cells, depth: int, moved: int, kept: int) -> float:
    """Begin the cell below `depth`, with vertex `moved` at the middle of its edge to `kept`.

    Return the mass of the live scenarios that exceed at that midpoint.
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

    Return the mass that exceeds throughout the half.
    """
    live = slice(cells.ends[depth], cells.ends[depth + 1])
    corners = cells.spent.size
    lowest = cells.lowest
    highest = cells.highest
    total = cells.total
    middle = cells.excesses[corners, live]
    masses = cells.masses[live]
    for i in range(middle.size):
        r_middle = middle[i]
        lowest[i] = r_middle
        highest[i] = r_middle
        total[i] = r_middle
    for corner in range(corners):
        if corner != moved:
            r = cells.excesses[corner, live]
            for i in range(r.size):
                lowest[i] = min(lowest[i], r[i])
                highest[i] = max(highest[i], r[i])
                total[i] += r[i]
    weights = total  # each sum is read once more, and then makes way for the weight
    certain = 0.0
    for i in range(middle.size):
        certain = add_term(certain, masses[i] if lowest[i] > 0 else 0.0)
        weight = masses[i] / max(highest[i], 1e-30)
        counts = (total[i] > 0) & (lowest[i] <= 0)  # above T at the centre, but not throughout
        weights[i] = weight if counts else 0.0
    for corner in range(corners):
        r = cells.excesses[corners if corner == moved else corner, live]
        cells.spent[corner] = certain + dot(r, weights)
    return certain


@kernel
def finish_half(cells: Cells, depth: int, moved: int, certain: float) -> bool:
    """Complete the half after `bound_spending`, with the scenarios that still cross T in it.

    `certain` is the mass that exceeds throughout. Return False if there is no room.
    """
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
    cells.ends[depth + 2] = end + count
    cells.budgets[depth + 1] = cells.budgets[depth] - certain
    return True


@subroutine
def _gather(target: Floats, source: Floats, chosen: Ints) -> None:
    """Fill `target` with the chosen entries of `source`: target[i] = source[chosen[i]]."""
    for i in range(target.size):
        target[i] = source[np.uint64(chosen[i])]
