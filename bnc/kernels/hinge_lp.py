"""The data of a hinge LP,  min Σ_i w_i (a_i·x − b_i)⁺ − λ · (a_t·x − b_t)  over a box.

A vertex is a point of the box with n independent constraints through it, so the basis is n × n
however many rows there are. A constraint is a bound, a row, or LOOSE: a former row that costs
nothing to leave. So any vertex ever stored is a valid start, whatever has become of the weights
and the limits. A hard constraint is a row of large weight, and a cost is the cost row t.

Each row has a slot, and the first slots are the working set, on which the simplex pivots.
The other rows with a weight come next.

Effort stands in for time, so that a search is repeatable. It is roughly in multiplications, and
each routine adds an estimate of its own to the counter EFFORT.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.blocks import aligned_zeros, padded
from bnc.kernels.box_lp import Polytope

# The side of its limit on which a row lies. Each is the sign of a rate that nears the limit.
BELOW = 1.0
TIGHT = 0.0
ABOVE = -1.0

LOOSE = 1 << 40  # in `HingeLP.tight`, beyond the number of any row

# The entries of `HingeLP.counters`.
SIZE = 0  # of the working set
CLOCK = 1  # the optima so far
EFFORT = 2
COST_ROW = 3  # t
WEIGHTED = 4  # the slot from which no row has a weight
_COUNTERS = 5

# `HingeLP.table` has a line for each of the n columns of A, and then these.
RELAXED_LIMITS = -6  # b, with a little noise that breaks ties
WEIGHTS = -5  # w
NORMS = -4  # max_j |a_ij|
LAST_ACTIVE = -3  # the CLOCK at which the row was last tight or violated
RESIDUALS = -2  # a_i·x − b_i
SIDES = -1
_MORE_LINES = 6

HARD_WEIGHT = 1e11
"""A finite penalty only relaxes a hard row, so a bound that uses it stays valid."""

_PERTURBATION = 1e-11
_GOLDEN_SECTION = 0.6180339887498949  # the fractional parts of its multiples are evenly spread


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
    # The box.
    lower: Floats
    upper: Floats
    # The vertex. The next four fields are views into `vertex`, so one copy saves them all.
    vertex: Floats  # its last number counts the pivots since the inverse was computed afresh
    inverse: Floats  # [j, p] is the rate of x_j when constraint p rises by 1 and the rest hold
    x: Floats
    tight: Ints  # (n,) a row, LOOSE, or ~j for a bound of x_j
    held: Ints  # (n,) whether a bound of x_j is in `tight`
    # Single numbers, in arrays so that kernels can change them.
    cost_multiplier: Floats  # (1,) λ
    counters: Ints
    # Scratch.
    gradient: Floats  # of the objective, without the tight rows
    slopes: Floats  # of that gradient along each edge
    spare: Floats
    picks: Ints  # the terms of a linear combination
    factors: Floats
    rates: Floats  # by slot, of the residuals along the chosen edge
    crossing: Ints  # the slots whose rows that edge meets
    steps: Floats  # how far along the edge it meets each


def one_sided_rows(polytope: Polytope) -> tuple[Floats, Floats]:
    """Write the rows of `polytope` as A x ≤ b, and return A and b."""
    rows = np.vstack([polytope.rows, -polytope.rows])
    limits = np.concatenate([polytope.row_upper, -polytope.row_lower])
    return rows[np.isfinite(limits)], limits[np.isfinite(limits)]


def new_hinge_lp(rows: Floats, limits: Floats, lower: Floats, upper: Floats) -> HingeLP:
    """Make an LP with no cost and no weights yet, standing at the lower corner of the box."""
    count, n = rows.shape
    padded_n = padded(n)
    most_terms = padded(count + n + 1)
    sizes = np.abs(rows)
    by_row = aligned_zeros(max(count, 1), padded_n)
    table = aligned_zeros(n + _MORE_LINES, padded(count))
    by_row[:count, :n] = rows
    table[:n, :count] = rows.T
    noise = 1 + (np.arange(count) * _GOLDEN_SECTION) % 1
    table[RELAXED_LIMITS, :count] = limits + _PERTURBATION * noise * (1 + np.abs(limits))
    table[NORMS, :count] = sizes.max(axis=1)
    vertex, inverse, x, tight, held = _lower_corner(lower)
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
        counters=np.zeros(_COUNTERS, dtype=np.int64),
        gradient=aligned_zeros(padded_n),
        slopes=aligned_zeros(padded_n),
        spare=aligned_zeros(padded_n),
        picks=np.zeros(most_terms, dtype=np.int64),
        factors=np.zeros(most_terms),
        rates=aligned_zeros(most_terms),
        crossing=np.zeros(most_terms, dtype=np.int64),
        steps=aligned_zeros(2 * most_terms),
    )


def _lower_corner(lower: Floats) -> tuple[Floats, Floats, Floats, Ints, Ints]:
    """Make the `vertex` at the lower corner, and its views `inverse`, `x`, `tight` and `held`."""
    n = lower.size
    padded_n = padded(n)
    vertex = aligned_zeros(n * padded_n + 3 * n + 1)
    inverse = vertex[: n * padded_n].reshape(n, padded_n)
    x = vertex[n * padded_n : n * padded_n + n]
    tight, held = vertex[n * padded_n + n : -1].view(np.int64).reshape(2, n)
    np.fill_diagonal(inverse, 1.0)
    x[:] = lower
    tight[:] = ~np.arange(n)
    held[:] = 1
    return vertex, inverse, x, tight, held


def set_weights(lp: HingeLP, weights: Floats) -> None:
    """Give the LP new weights w, which are listed by row."""
    lp.table[WEIGHTS, lp.slot_of] = weights


def stall_effort(lp: HingeLP) -> int:
    """Return an effort that no solve of this LP needs, unless it is cycling."""
    count = lp.limits.size
    n = lp.x.size
    most_pivots = 500 + 100 * n
    effort_per_pivot = (count + 3 * n) * (n + 16) + 3000
    return most_pivots * effort_per_pivot
