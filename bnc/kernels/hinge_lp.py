"""The data of a hinge LP,  min Σ_i w_i (a_i·x − b_i)⁺ − λ · (a_t·x − b_t)  over a box.

A vertex is a point of the box with n independent constraints through it, so the basis is n × n
however many rows there are. A constraint is a bound, a row, or LOOSE: a former row that costs
nothing to leave. So any vertex ever stored is a valid start, whatever has become of the weights
and the limits. A hard constraint is a row of large weight, and a cost is the cost row t.

Each row has a slot, and the first slots are the working set, on which the simplex pivots.
The other rows with a weight come next.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.blocks import aligned_zeros, padded
from bnc.kernels.box_lp import Polytope

# the side of a row: the sign of a rate that nears it
BELOW = 1.0
TIGHT = 0.0
ABOVE = -1.0
LOOSE = 1 << 40
# An LP's counters: the working set's size, the optima so far, the effort so far, t, and the
# slot from which no row has a weight.
SIZE, CLOCK, EFFORT, COST_ROW, WEIGHTED = range(5)
# The lines of `table` that follow the n columns. The limits have noise, which breaks ties.
RELAXED_LIMITS, WEIGHTS, NORMS, LAST_ACTIVE, RESIDUALS, SIDES = range(-6, 0)

HARD_WEIGHT = 1e11
"""A finite penalty only relaxes a hard row, so a bound that uses it stays valid."""

_PERTURBATION = 1e-11


class HingeLP(NamedTuple):
    """A hinge LP with its current vertex, and one thread's workspace for the simplex."""

    # By row.
    rows: Floats  # (rows, padded n)
    limits: Floats  # b
    row_sizes: Floats  # |b_i| + max over the box of Σ_j |a_ij x_j|
    slot_of: Ints
    # By slot.
    row_at: Ints
    table: Floats  # (n + 6, padded rows)
    # The box, and the vertex. The last four are views into `vertex`, so one copy saves it.
    lower: Floats
    upper: Floats
    vertex: Floats  # its last number counts the pivots since the inverse was computed afresh
    inverse: Floats  # [j, p] is the rate of x_j when constraint p rises by 1 and the rest hold
    x: Floats
    tight: Ints  # (n,) a row, LOOSE, or ~j for a bound of x_j
    held: Ints  # (n,) whether a bound of x_j is in `tight`
    cost_multiplier: Floats  # (1,)
    counters: Ints
    # Scratch.
    gradient: Floats  # of the objective, without the tight rows
    slopes: Floats  # of that gradient along each edge
    spare: Floats
    picks: Ints  # the terms of a linear combination
    factors: Floats
    rates: Floats  # by slot, of the residuals along the chosen edge
    crossing: Ints  # the slots whose rows that edge meets
    steps: Floats


def one_sided_rows(polytope: Polytope) -> tuple[Floats, Floats]:
    """The rows of `polytope` as A x ≤ b."""
    rows = np.vstack([polytope.rows, -polytope.rows])
    limits = np.concatenate([polytope.row_upper, -polytope.row_lower])
    return rows[np.isfinite(limits)], limits[np.isfinite(limits)]


def new_hinge_lp(rows: Floats, limits: Floats, lower: Floats, upper: Floats) -> HingeLP:
    """An LP with no cost and no weights yet, standing at the lower corner of the box."""
    count, n = rows.shape
    wide = padded(n)
    long = padded(count + n + 1)
    sizes = np.abs(rows)
    by_row = aligned_zeros(max(count, 1), wide)
    table = aligned_zeros(n + 6, padded(count))
    by_row[:count, :n] = rows
    table[:n, :count] = rows.T
    noise = 1 + (np.arange(count) * 0.6180339887498949) % 1
    table[RELAXED_LIMITS, :count] = limits + _PERTURBATION * noise * (1 + np.abs(limits))
    table[NORMS, :count] = sizes.max(axis=1)
    vertex, inverse, x, tight, held = _corner(lower)
    return HingeLP(
        rows=by_row,
        limits=np.array(limits),
        row_sizes=np.abs(limits) + sizes @ np.maximum(-lower, upper),
        slot_of=np.arange(count),
        row_at=np.arange(count),
        table=table,
        lower=np.array(lower),
        upper=np.array(upper),
        vertex=vertex,
        inverse=inverse,
        x=x,
        tight=tight,
        held=held,
        cost_multiplier=np.zeros(1),
        counters=np.zeros(5, dtype=np.int64),
        gradient=aligned_zeros(wide),
        slopes=aligned_zeros(wide),
        spare=aligned_zeros(wide),
        picks=np.zeros(long, dtype=np.int64),
        factors=np.zeros(long),
        rates=aligned_zeros(long),
        crossing=np.zeros(long, dtype=np.int64),
        steps=aligned_zeros(2 * long),
    )


def _corner(lower: Floats) -> tuple[Floats, Floats, Floats, Ints, Ints]:
    n = lower.size
    wide = padded(lower.size)
    vertex = aligned_zeros(n * wide + 3 * n + 1)
    inverse = vertex[: n * wide].reshape(n, wide)
    x = vertex[n * wide : n * wide + n]
    tight, held = vertex[n * wide + n : -1].view(np.int64).reshape(2, n)
    np.fill_diagonal(inverse, 1.0)
    x[:] = lower
    tight[:] = ~np.arange(n)
    held[:] = 1
    return vertex, inverse, x, tight, held


def set_weights(lp: HingeLP, weights: Floats) -> None:
    lp.table[WEIGHTS, lp.slot_of] = weights


def stall_effort(lp: HingeLP) -> int:
    """More than any solve needs unless it is cycling. Effort is roughly in multiplications."""
    count = lp.limits.size
    n = lp.x.size
    return (500 + 100 * n) * ((count + 3 * n) * (n + 16) + 3000)
