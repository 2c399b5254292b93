"""Which rows of a hinge LP the simplex sees. The others count as weight 0, which only relaxes."""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.blocks import LANES, combine
from bnc.kernels.hinge_basis import refresh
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
from bnc.kernels.jit import inlined, subroutine, whole
from bnc.tolerances import ROUNDING

_MEMORY = 100  # a row leaves when this many optima in a row were below it
_ACTIVE = -1e-7
_DRIFT = 2e-12
_REFRESH_AGE = 200


@subroutine
def renew(lp: HingeLP) -> None:
    """Make the working set the weighted rows that were active lately. Call `place` next."""
    lp.counters[WEIGHTED] = _bring_forward(lp, lp.limits.size, -np.inf)
    lp.counters[SIZE] = _bring_forward(
        lp, lp.counters[WEIGHTED], float(lp.counters[CLOCK] - _MEMORY)
    )


@subroutine
def _bring_forward(lp: HingeLP, end: int, oldest: float) -> int:
    """Of the slots before `end`, put first those with a weight that were active since `oldest`."""
    weights = lp.table[WEIGHTS]
    last_active = lp.table[LAST_ACTIVE]
    size = whole(0)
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


@inlined
def is_stale(lp: HingeLP) -> bool:
    return lp.vertex[-1] > _REFRESH_AGE + lp.x.size


@subroutine
def place(lp: HingeLP) -> None:
    """Compute the working set's residuals and sides. A tight row that is not there goes LOOSE."""
    if is_stale(lp):
        refresh(lp)
    size = lp.counters[SIZE]
    residuals = lp.table[RESIDUALS]
    sides = lp.table[SIDES]
    _evaluate(lp, residuals, whole(0), size)
    for slot in range(size):
        sides[slot] = ABOVE if residuals[slot] > 0 else BELOW
    for position in range(lp.x.size):
        row = lp.tight[position]
        if 0 <= row < LOOSE:
            slot = lp.slot_of[row]
            if slot < size and abs(residuals[slot]) <= _DRIFT + 4 * ROUNDING * lp.row_sizes[row]:
                sides[slot] = TIGHT
                residuals[slot] = 0.0
            else:
                lp.tight[position] = LOOSE


@subroutine
def admit_violated(lp: HingeLP) -> bool:
    """Compute the other weighted rows' residuals, and tell whether a violated one had to join."""
    size = lp.counters[SIZE]
    total = lp.counters[WEIGHTED]
    residuals = lp.table[RESIDUALS]
    weights = lp.table[WEIGHTS]
    last_active = lp.table[LAST_ACTIVE]
    _evaluate(lp, lp.rates, size - size % LANES, total)
    missing = 0
    for slot in range(np.uint64(size), np.uint64(total)):
        residuals[slot] = lp.rates[slot]
        missing += (lp.rates[slot] > 0) & (weights[slot] > 0)
    lp.counters[CLOCK] += 1
    now = float(lp.counters[CLOCK])
    for k in range(total):
        last_active[k] = max(last_active[k], now * (residuals[k] > _ACTIVE))
    for outside in range(size, total if missing else size):
        if residuals[outside] > _ACTIVE and weights[outside] > 0:
            lp.table[SIDES, outside] = ABOVE if residuals[outside] > 0 else BELOW
            _swap(lp, outside, lp.counters[SIZE])
            lp.counters[SIZE] += 1
    return missing > 0


@inlined
def _evaluate(lp: HingeLP, residuals: Floats, start: int, stop: int) -> None:
    count = 0
    n = lp.x.size
    for j in range(n):
        lp.picks[np.uint64(count)], lp.factors[np.uint64(count)] = j, lp.x[j]
        count += lp.x[j] != 0
    # the line after the columns has the limits
    lp.picks[count] = n
    lp.factors[count] = -1.0
    combine(residuals, lp.table, lp.picks, lp.factors, (count + 1, start, stop))
    lp.counters[EFFORT] += (stop - start) * (count + 4) // 2 + 500


@inlined
def _swap(lp: HingeLP, one: int, other: int) -> None:
    table = lp.table
    row_at = lp.row_at
    for line in range(len(table)):
        table[line, one], table[line, other] = table[line, other], table[line, one]
    row_at[one], row_at[other] = row_at[other], row_at[one]
    lp.slot_of[row_at[one]] = one
    lp.slot_of[row_at[other]] = other
    lp.counters[EFFORT] += 10 * len(table)
