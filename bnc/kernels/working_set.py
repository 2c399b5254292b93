"""Which rows of a hinge LP the simplex sees. The others count as weight 0, which only relaxes."""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.blocks import LANES, combine
from bnc.kernels.hinge_basis import factorise, needs_factorising
from bnc.kernels.hinge_lp import (
    ABOVE,
    BELOW,
    CLOCK,
    EFFORT,
    LAST_ACTIVE,
    LOOSE,
    RESIDUALS,
    SIDES,
    SIZE,
    TIGHT,
    WEIGHTED,
    WEIGHTS,
    HingeLP,
)
from bnc.kernels.jit import as_int64, inlined, subroutine
from bnc.tolerances import ROUNDING

_MEMORY = 100  # a row leaves when this many optima in a row were below it
_ACTIVE = -1e-7  # a row with a residual above this is active: tight or violated
_DRIFT = 2e-12  # the residual that a tight row may have, besides its rounding


@subroutine
def renew_working_set(lp: HingeLP) -> None:
    """Make the working set the weighted rows that were active lately.

    Their residuals and sides are out of date until `evaluate_working_set` is called.
    """
    weighted = _bring_forward(lp, lp.limits.size, -np.inf)
    lp.counters[WEIGHTED] = weighted
    oldest = float(lp.counters[CLOCK] - _MEMORY)
    lp.counters[SIZE] = _bring_forward(lp, weighted, oldest)


@subroutine
def _bring_forward(lp: HingeLP, end: int, oldest: float) -> int:
    """Of the slots before `end`, put first those with a weight that were active since `oldest`.

    Return how many those are.
    """
    weights = lp.table[WEIGHTS]
    last_active = lp.table[LAST_ACTIVE]
    size = as_int64(0)
    while size < end:
        if weights[size] > 0 and last_active[size] >= oldest:
            size += 1
        else:
            end -= 1
            if weights[end] > 0 and last_active[end] >= oldest:
                _swap(lp, size, end)
    return size


@subroutine
def evaluate_unweighted(lp: HingeLP) -> None:
    """Compute the residuals that the simplex leaves out, of the rows without a weight."""
    start = lp.counters[WEIGHTED]
    total = lp.limits.size
    residuals = lp.table[RESIDUALS]
    _evaluate(lp, lp.rates, start - start % LANES, total)
    for slot in range(np.uint64(start), np.uint64(total)):
        residuals[slot] = lp.rates[slot]
        if residuals[slot] > _ACTIVE:
            lp.table[LAST_ACTIVE, slot] = lp.counters[CLOCK]


@subroutine
def evaluate_working_set(lp: HingeLP) -> None:
    """Compute the working set's residuals and sides.

    A tight row goes LOOSE if it has left the working set, or no longer passes through x.
    """
    if needs_factorising(lp):
        factorise(lp)
    size = lp.counters[SIZE]
    residuals = lp.table[RESIDUALS]
    sides = lp.table[SIDES]
    _evaluate(lp, residuals, as_int64(0), size)
    for slot in range(size):
        sides[slot] = ABOVE if residuals[slot] > 0 else BELOW
    for position in range(lp.x.size):
        row = lp.tight[position]
        if 0 <= row < LOOSE:
            slot = lp.slot_of[row]
            tolerance = _DRIFT + 4 * ROUNDING * lp.row_sizes[row]
            if slot < size and abs(residuals[slot]) <= tolerance:
                sides[slot] = TIGHT
                residuals[slot] = 0.0
            else:
                lp.tight[position] = LOOSE


@subroutine
def admit_violated(lp: HingeLP) -> bool:
    """Check the weighted rows outside the working set, and tell whether x violates any.

    If so, all the active ones join it. A call counts as one optimum on the CLOCK.
    """
    size = lp.counters[SIZE]
    total = lp.counters[WEIGHTED]
    residuals = lp.table[RESIDUALS]
    weights = lp.table[WEIGHTS]
    last_active = lp.table[LAST_ACTIVE]
    _evaluate(lp, lp.rates, size - size % LANES, total)
    violated = 0
    for slot in range(np.uint64(size), np.uint64(total)):
        residuals[slot] = lp.rates[slot]
        violated += (lp.rates[slot] > 0) & (weights[slot] > 0)
    lp.counters[CLOCK] += 1
    now = float(lp.counters[CLOCK])
    for k in range(total):
        last_active[k] = max(last_active[k], now * (residuals[k] > _ACTIVE))
    if violated == 0:
        return False
    for outside in range(size, total):
        if residuals[outside] > _ACTIVE and weights[outside] > 0:
            lp.table[SIDES, outside] = ABOVE if residuals[outside] > 0 else BELOW
            _swap(lp, outside, lp.counters[SIZE])
            lp.counters[SIZE] += 1
    return True


@inlined
def _evaluate(lp: HingeLP, residuals: Floats, start: int, stop: int) -> None:
    """Compute a·x − b for the slots from `start`, a multiple of LANES, up to `stop`."""
    count = 0
    n = lp.x.size
    for j in range(n):
        value = lp.x[j]
        lp.picks[np.uint64(count)] = j
        lp.factors[np.uint64(count)] = value
        count += value != 0
    lp.picks[count] = n  # the line RELAXED_LIMITS, which follows the n columns
    lp.factors[count] = -1.0
    combine(residuals, lp.table, lp.picks, lp.factors, count + 1, start, stop)
    lp.counters[EFFORT] += (stop - start) * (count + 4) // 2 + 500


@inlined
def _swap(lp: HingeLP, one: int, other: int) -> None:
    """Exchange the rows of two slots."""
    table = lp.table
    row_at = lp.row_at
    for line in range(len(table)):
        table[line, one], table[line, other] = table[line, other], table[line, one]
    row_at[one], row_at[other] = row_at[other], row_at[one]
    lp.slot_of[row_at[one]] = one
    lp.slot_of[row_at[other]] = other
    lp.counters[EFFORT] += 10 * len(table)
