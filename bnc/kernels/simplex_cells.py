"""The cells of the simplicial search, one for each level of its path.

A cell keeps r = L_i v − T at each of its vertices v, for the scenarios that are above T at
some vertices and not at others. A bisection averages two vertices, and so two rows of r.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import kernel
from bnc.kernels.vectors import assign

_THRESHOLD = 1.5


class Cells(NamedTuple):
    vertices: Floats  # (levels, corners, ·): x, then coordinates for lengths, then A x − b
    excesses: Floats  # (corners + 1, room) the last row is for a midpoint
    masses: Floats  # (room,)
    ends: Ints  # (levels + 1,) a level's scenarios lie from ends[level] to ends[level + 1]
    budgets: Floats  # (levels,) what the scenarios that surely exceed leave
    lowest: Floats  # (m,) workspace, as are the next four
    highest: Floats
    total: Floats
    below: Floats
    spent: Floats  # (corners,)


@kernel
def halve(cells: Cells, level: int, moved: int, kept: int) -> float:
    """Begin the cell below `level`, with vertex `moved` at the middle of its edge to `kept`.

    Returns the mass of the live scenarios that exceed at that midpoint.
    """
    parent, child = cells.vertices[level], cells.vertices[level + 1]
    for corner in range(parent.shape[0]):
        assign(child[corner], parent[corner])
    for j in range(parent.shape[1]):
        child[moved, j] = 0.5 * (parent[moved, j] + parent[kept, j])
    live = slice(cells.ends[level], cells.ends[level + 1])
    one, other, middle = (
        cells.excesses[moved, live],
        cells.excesses[kept, live],
        cells.excesses[-1, live],
    )
    masses, exceeding = cells.masses[live], 0.0
    for i in range(middle.size):
        middle[i] = 0.5 * (one[i] + other[i])
        exceeding += masses[i] if middle[i] > 0 else 0.0
    return exceeding


@kernel
def bound_spending(cells: Cells, level: int, moved: int) -> None:
    """For the half just begun, fill `spent` with a linear minorant of the mass that exceeds.

    For any θ > 0, the function with the values min(r/θ, 1) at the vertices is at most 1, and is
    at most 0 where r ≤ 0. With θ the largest r this is the hinge. A smaller θ is tighter when
    the negative r are small. A scenario below T at the centre is better left out.
    """
    live, corners = slice(cells.ends[level], cells.ends[level + 1]), cells.spent.size
    lowest, highest, total, below = cells.lowest, cells.highest, cells.total, cells.below
    middle, masses = cells.excesses[corners, live], cells.masses[live]
    for i in range(middle.size):
        lowest[i] = highest[i] = total[i] = middle[i]
        below[i] = min(middle[i], 0.0)
    for corner in range(corners):
        if corner != moved:
            r = cells.excesses[corner, live]
            for i in range(r.size):
                lowest[i], highest[i] = min(lowest[i], r[i]), max(highest[i], r[i])
            for i in range(r.size):
                total[i] += r[i]
                below[i] += min(r[i], 0.0)
    for i in range(middle.size):
        threshold = max(min(highest[i], -_THRESHOLD * below[i]), 1e-30)
        total[i] = 1.0 / threshold if total[i] > 0 else 0.0
    for corner in range(corners):
        r, spent = cells.excesses[corners if corner == moved else corner, live], 0.0
        for i in range(r.size):
            spent += masses[i] * min(r[i] * total[i], 1.0)
        cells.spent[corner] = spent


@kernel
def finish_half(cells: Cells, level: int, moved: int) -> bool:
    """Keep the scenarios that are still live, after `bound_spending`. False if there is no room."""
    start, end, corners = cells.ends[level], cells.ends[level + 1], cells.spent.size
    if 2 * end - start >= cells.masses.size:
        return False
    chosen, count, certain = cells.below.view(np.int64), 0, 0.0
    masses = cells.masses[start:end]
    for i in range(masses.size):
        chosen[count] = i
        count += (cells.highest[i] > 0) & (cells.lowest[i] <= 0)
        certain += masses[i] if cells.lowest[i] > 0 else 0.0
    for corner in range(corners):
        source = cells.excesses[corners if corner == moved else corner, start:end]
        _gather(cells.excesses[corner, end : end + count], source, chosen)
    _gather(cells.masses[end : end + count], masses, chosen)
    cells.ends[level + 2], cells.budgets[level + 1] = end + count, cells.budgets[level] - certain
    return True


@kernel
def _gather(target: Floats, source: Floats, chosen: Ints) -> None:
    for i in range(target.size):
        target[i] = source[np.uint64(chosen[i])]
