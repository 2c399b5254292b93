"""The cut of Iterative Estimation Maximization: the mean of the worst scenarios, in O(mn)."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import kernel, subroutine
from bnc.kernels.vectors import add_multiple, clear, dot


class TailScan(NamedTuple):
    """The data and workspace for finding the mean of the worst scenarios."""

    matrix: Floats  # (rows, n)
    starts: Ints  # (m + 1,) scenario i has the rows from starts[i] to starts[i + 1]
    weights: Floats  # (m,) probability / the tail's probability
    losses: Floats  # (m,) workspace
    worst_rows: Ints  # (m,) workspace
    order: Ints  # (m,) a permutation, kept between calls


def new_tail_scan(matrix: Floats, starts: Ints | None, weights: Floats) -> TailScan:
    """Make the workspace. `starts` has each scenario's first row, or is None for one row each."""
    m = weights.size
    starts = np.arange(m + 1) if starts is None else np.append(starts, len(matrix))
    return TailScan(
        matrix=matrix,
        starts=starts,
        weights=weights,
        losses=np.zeros(m),
        worst_rows=np.zeros(m, dtype=np.int64),
        order=np.arange(m),
    )


@kernel
def tail_mean(scan: TailScan, x: Floats, mean: Floats) -> None:
    """Put the mean of the rows that lose most at x into `mean`.

    It is Σ q_i L_i, where 0 ≤ q ≤ weights sums to 1 and lies on the largest losses. So mean·x is
    the CVaR at x, and mean·x' is at most the CVaR at any other x'.
    """
    for i in range(scan.losses.size):
        scan.losses[i] = -np.inf
        for row in range(scan.starts[i], scan.starts[i + 1]):
            loss = dot(scan.matrix[row], x)
            if loss > scan.losses[i]:
                scan.losses[i] = loss
                scan.worst_rows[i] = row
    _bring_tail_forward(scan)
    clear(mean)
    left = 1.0
    for i in scan.order:
        add_multiple(mean, min(scan.weights[i], left), scan.matrix[scan.worst_rows[i]])
        left -= scan.weights[i]
        if left <= 0:
            break


@subroutine
def _bring_tail_forward(scan: TailScan) -> None:
    """Reorder the scenarios until the first weights that sum to 1 have the worst losses.

    This is a quickselect with weights. Each pass splits order[first:end] into the losses above a
    random pivot, those equal to it and those below, and goes on in the part where the tail ends.
    """
    order = scan.order
    first = 0
    end = scan.order.size
    needed = 1.0
    seed = 12345
    while end - first > 1:
        seed = (seed * 48271) % 2147483647  # Park and Miller's generator
        pivot = scan.losses[order[first + seed % (end - first)]]
        above = first
        position = first
        below = end
        weight_above = 0.0
        weight_equal = 0.0
        while position < below:
            i = order[position]
            if scan.losses[i] < pivot:
                below -= 1
                order[position] = order[below]
                order[below] = i
                continue
            if scan.losses[i] > pivot:
                order[position] = order[above]
                order[above] = i
                weight_above += scan.weights[i]
                above += 1
            else:
                weight_equal += scan.weights[i]
            position += 1
        if weight_above >= needed:
            end = above
        elif weight_above + weight_equal >= needed:
            return
        else:
            first = below
            needed = needed - weight_above - weight_equal
