"""The value of a hinge LP: as the simplex sees it, and as far as it can be proven."""

import numpy as np

from bnc.kernels.blocks import combine
from bnc.kernels.hinge_lp import (
    ABOVE,
    COST_ROW,
    EFFORT,
    LOOSE,
    RESIDUALS,
    SIDES,
    SIZE,
    WEIGHTS,
    HingeLP,
)
from bnc.kernels.jit import inlined, kernel
from bnc.kernels.sums import add_product, add_term
from bnc.tolerances import ROUNDING


@inlined
def hinge_sum(lp: HingeLP) -> float:
    """Return Σ w_i (a_i·x − b_i)⁺ over the working set. It guides the search, but is no proof."""
    total = 0.0
    weights = lp.table[WEIGHTS]
    residuals = lp.table[RESIDUALS]
    for slot in range(lp.counters[SIZE]):
        total = add_product(total, weights[slot], max(residuals[slot], 0.0))
    return total


@kernel
def set_multipliers(lp: HingeLP) -> None:
    """Put the dual multipliers u that the vertex suggests into `lp.rates`, by slot.

    A violated row has u = w, a slack one has 0, and a tight one has its slope, clipped to between.
    """
    multipliers = lp.rates
    weights = lp.table[WEIGHTS]
    sides = lp.table[SIDES]
    for slot in range(lp.limits.size):
        is_violated = (sides[slot] == ABOVE) & (slot < lp.counters[SIZE])
        multipliers[slot] = weights[slot] * is_violated
    for position in range(lp.x.size):
        if 0 <= lp.tight[position] < LOOSE:
            slot = lp.slot_of[lp.tight[position]]
            multipliers[slot] = min(max(-lp.slopes[position], 0.0), weights[slot])


@kernel
def dual_bound(lp: HingeLP) -> float:
    """Return a proven lower bound on the objective over the box.

    For any 0 ≤ u ≤ w, with −λ added to u_t, it is  −u·b + min over the box of (Σ u_i a_i)·x,
    less a rounding margin. The vertex only suggests u. The bound is summed from the rows and the
    true limits, so drift in the pivoting can weaken it but cannot make it false.
    """
    set_multipliers(lp)
    count = 0
    combined = lp.spare
    bound = 0.0
    magnitude = 0.0
    for slot in range(lp.counters[SIZE]):
        multiplier = lp.rates[slot]
        lp.picks[np.uint64(count)] = lp.row_at[slot]
        lp.factors[np.uint64(count)] = multiplier
        count += multiplier > 0
    lp.picks[count] = lp.counters[COST_ROW]
    lp.factors[count] = -lp.cost_multiplier[0]
    count += lp.cost_multiplier[0] != 0
    combine(combined, lp.rows, lp.picks, lp.factors, count, 0, combined.size)
    for k in range(count):
        row = np.uint64(lp.picks[k])
        bound = add_product(bound, -lp.factors[k], lp.limits[row])
        magnitude = add_product(magnitude, abs(lp.factors[k]), lp.row_sizes[row])
    for j in range(lp.x.size):
        bound = add_term(bound, min(combined[j] * lp.lower[j], combined[j] * lp.upper[j]))
    lp.counters[EFFORT] += count * combined.size + 8 * lp.counters[SIZE] + 1000
    roundings = count + lp.x.size + 8
    return bound - roundings * ROUNDING * magnitude
