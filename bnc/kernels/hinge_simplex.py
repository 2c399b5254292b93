"""A Barrodale-Roberts simplex for the hinge LP: one pivot may cross many rows."""

import numpy as np

from bnc.arrays import Ints
from bnc.kernels.blocks import add_blocks, combine, sum_squares
from bnc.kernels.hinge_basis import along_edges, exchange
from bnc.kernels.hinge_lp import (
    ABOVE,
    COST_ROW,
    EFFORT,
    LOOSE,
    NORMS,
    RESIDUALS,
    SIDES,
    SIZE,
    TIGHT,
    WEIGHTS,
    HingeLP,
)
from bnc.kernels.jit import inlined, kernel, subroutine
from bnc.kernels.vectors import dot
from bnc.kernels.working_set import admit_violated, is_stale, place, renew

_FLAT = 1e-11
_SMALLEST_RATE = 1e-10
_CANCELLATION = 1e-6  # a squared gradient that falls so far is summed afresh
_GROUP = 128  # breakpoints
_NEVER = np.iinfo(np.int64).max


@kernel
def solve(lp: HingeLP, stop: int) -> bool:
    """After a change of weights, pivot to the optimum. False if EFFORT reaches `stop` first."""
    renew(lp)
    return resolve(lp, stop)


@subroutine
def resolve(lp: HingeLP, stop: int) -> bool:
    """`solve`, after a change too small to be worth renewing the working set."""
    while True:
        finished = minimise(lp, stop)
        if not (admit_violated(lp) and finished):
            return finished


@subroutine
def minimise(lp: HingeLP, stop: int) -> bool:
    """`solve`, over the working set alone."""
    effort = lp.counters[EFFORT]
    while True:
        place(lp)
        _sum_gradient(lp)
        peak = 0.0
        while not is_stale(lp):
            square = dot(lp.gradient, lp.gradient)
            if square < _CANCELLATION * peak:  # the rounding of a large weight is left behind
                _sum_gradient(lp)
                peak = 0.0
                continue
            peak = max(peak, square)
            position, sign, slope = _steepest_edge(lp, _FLAT * _FLAT * square)
            if position < 0 or effort >= stop:
                return position < 0
            effort = lp.counters[EFFORT]  # a pivot late, so that setting up never uses it all
            _follow_edge(lp, position, sign, slope)


@inlined
def _sum_gradient(lp: HingeLP) -> None:
    count = 0
    sides = lp.table[SIDES]
    weights = lp.table[WEIGHTS]
    for slot in range(lp.counters[SIZE]):
        lp.picks[np.uint64(count)] = lp.row_at[slot]
        lp.factors[np.uint64(count)] = weights[slot]
        count += sides[slot] == ABOVE
    lp.picks[count], lp.factors[count] = lp.counters[COST_ROW], -lp.cost_multiplier[0]
    combine(lp.gradient, lp.rows, lp.picks, lp.factors, (count + 1, 0, lp.gradient.size))
    lp.counters[EFFORT] += count * lp.gradient.size + 6 * lp.counters[SIZE] + 1500


@inlined
def _steepest_edge(lp: HingeLP, steepest: float) -> tuple[int, float, float]:
    """The position (-1 if none), direction and slope of the best descent per unit length."""
    free = along_edges(lp, lp.gradient, lp.slopes)
    lengths = lp.spare
    sum_squares(lengths, lp.inverse, lp.picks, (free, 0, lengths.size))
    best_position = -1
    best_sign = 0.0
    best_slope = 0.0
    for position in range(lp.x.size):
        tight = lp.tight[position]
        slope = lp.slopes[position]
        if tight < 0:
            sign = 1.0 if lp.x[~tight] == lp.lower[~tight] else -1.0
            slope *= sign * (lp.lower[~tight] < lp.upper[~tight])
        else:
            rising = slope + (lp.table[WEIGHTS, lp.slot_of[tight]] if tight < LOOSE else 0.0)
            sign = 1.0 if rising < 0 else -1.0
            slope = min(rising, -slope)
        length = lengths[position] + (tight < 0)
        if -slope * abs(slope) > steepest * length:
            best_position = position
            best_sign = sign
            best_slope = slope
            steepest = slope * slope / length
    return best_position, best_sign, best_slope


@inlined
def _follow_edge(lp: HingeLP, position: int, sign: float, slope: float) -> None:
    """Move along an edge until the slope turns or the box ends."""
    size = lp.counters[SIZE]
    leaving = lp.tight[position]
    sides = lp.table[SIDES]
    residuals = lp.table[RESIDUALS]
    if leaving < 0:
        lp.held[~leaving] = 0
    moving, negligible = _pick_moving(lp, position, sign)
    lp.counters[EFFORT] += (size + 8 * lp.x.size) * (moving + 20) // 2 + 1000
    blocker, room, bound = _room_in_box(lp, moving, negligible)
    if blocker < 0:  # the inverse is unsound
        lp.vertex[-1] = np.inf
        return
    combine(lp.rates, lp.table, lp.picks, lp.factors, (moving, 0, size))
    entering = _pass_breakpoints(lp, _find_breakpoints(lp, room, negligible), slope)
    step = room if entering < 0 else max(-residuals[entering] / lp.rates[entering], 0.0)
    for k in range(moving):
        lp.x[lp.picks[k]] += step * lp.factors[k]
    add_blocks(residuals, step, lp.rates, size)
    if 0 <= leaving < LOOSE:
        sides[lp.slot_of[leaving]] = -sign
        if sign > 0:
            weight = lp.table[WEIGHTS, lp.slot_of[leaving]]
            add_blocks(lp.gradient, weight, lp.rows[leaving], lp.gradient.size)
    if entering >= 0:
        sides[entering] = TIGHT
        residuals[entering] = 0.0
    else:
        lp.x[blocker] = bound
    exchange(lp, position, lp.row_at[entering] if entering >= 0 else ~blocker)


@inlined
def _pick_moving(lp: HingeLP, position: int, sign: float) -> tuple[int, float]:
    """Put the edge into `picks` and `factors`. Returns their count, and a rate that is noise."""
    moving = 0
    length = 0.0
    for j in range(lp.x.size):
        rate = sign * lp.inverse[j, position]
        lp.picks[np.uint64(moving)] = j
        lp.factors[np.uint64(moving)] = rate
        moving += rate != 0
        length = max(length, abs(rate))
    return moving, _SMALLEST_RATE * length


@inlined
def _room_in_box(lp: HingeLP, moving: int, negligible: float) -> tuple[int, float, float]:
    """The first variable to reach a bound along the edge, the step to there, and the bound."""
    blocker = -1
    room = np.inf
    bound = 0.0
    for k in range(moving):
        j = lp.picks[k]
        rate = lp.factors[k]
        end = lp.upper[j] if rate > 0 else lp.lower[j]
        step = (end - lp.x[j]) / rate
        if step < room and abs(rate) > negligible:
            blocker = j
            room = step
            bound = end
    return blocker, max(room, 0.0), bound


@inlined
def _find_breakpoints(lp: HingeLP, room: float, negligible: float) -> int:
    """Put the slots whose rows are met within `room` into `crossing`, with their `steps`."""
    sides = lp.table[SIDES]
    residuals = lp.table[RESIDUALS]
    norms = lp.table[NORMS]
    size = lp.counters[SIZE]
    steps = lp.steps
    count = 0
    for slot in range(size):
        approach = sides[slot] * lp.rates[slot]
        beyond = sides[slot] * residuals[slot] + room * approach
        steps[slot] = min(beyond, approach - negligible * norms[slot])
    for slot in range(size):
        lp.crossing[np.uint64(count)] = slot
        count += steps[slot] > 0
    for k in range(count):
        met = np.uint64(lp.crossing[k])
        steps[k] = max(-residuals[met] / lp.rates[met], 1e-300)
    return count


@inlined
def _pass_breakpoints(lp: HingeLP, count: int, slope: float) -> int:
    """Cross rows in order, each adding w_i·|rate_i| to the slope, until it is no longer negative.

    Returns the slot at which that happens, or -1. Positive floats sort as their bits do, so with
    its index in the low bits of each step, the nearest breakpoint is a vectorised minimum.
    """
    sides = lp.table[SIDES]
    weights = lp.table[WEIGHTS]
    keys = lp.steps.view(np.int64)
    mask = 255
    while mask < count:
        mask = 2 * mask + 1
    for k in range(count):
        keys[k] = keys[k] & ~mask | k
    # With the least key of each group at hand, crossing thousands of rows is not quadratic.
    groups = (count + _GROUP - 1) // _GROUP
    leaders = keys[count:]
    for group in range(groups):
        leaders[group] = _least(keys[group * _GROUP : min((group + 1) * _GROUP, count)])
    for _ in range(count):
        nearest = _least(leaders[:groups]) & mask
        slot = lp.crossing[nearest]
        slope += weights[slot] * abs(lp.rates[slot])
        if slope < 0 or sides[slot] == ABOVE:
            row = lp.rows[lp.row_at[slot]]
            add_blocks(lp.gradient, sides[slot] * weights[slot], row, row.size)
        if slope >= 0:
            return slot
        sides[slot] = -sides[slot]
        keys[nearest] = _NEVER
        group = nearest // _GROUP
        leaders[group] = _least(keys[group * _GROUP : min((group + 1) * _GROUP, count)])
        lp.counters[EFFORT] += 200 + lp.x.size
    return -1


@inlined
def _least(keys: Ints) -> int:
    least = _NEVER
    for k in range(keys.size):
        least = min(least, keys[k])
    return least
