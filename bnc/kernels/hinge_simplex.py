"""A Barrodale-Roberts simplex for the hinge LP: one pivot may cross many rows."""

import numpy as np

from bnc.arrays import Ints
from bnc.kernels.blocks import add_blocks, combine, sum_squares
from bnc.kernels.hinge_basis import along_edges, exchange, needs_factorising, request_factorising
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
from bnc.kernels.working_set import admit_violated, evaluate_working_set, renew_working_set

_FLAT = 1e-11  # of the gradient's length: an edge with a smaller slope is no descent
_SMALLEST_RATE = 1e-10  # of the largest rate along an edge: a smaller one is noise
_SMALLEST_STEP = 1e-300  # steps must be positive to sort as their bits do
_CANCELLATION = 1e-6  # a squared gradient that falls so far is summed afresh
_GROUP = 128  # breakpoints
_NEVER = np.iinfo(np.int64).max  # the key of a breakpoint that has been passed


@kernel
def solve(lp: HingeLP, stop: int) -> bool:
    """Pivot to the optimum after a change of weights. Return False if EFFORT reaches `stop`."""
    renew_working_set(lp)
    return resolve(lp, stop)


@subroutine
def resolve(lp: HingeLP, stop: int) -> bool:
    """Do as `solve` does, after a change too small to be worth renewing the working set."""
    while True:
        finished = minimise(lp, stop)
        has_grown = admit_violated(lp)
        if not (finished and has_grown):
            return finished


@subroutine
def minimise(lp: HingeLP, stop: int) -> bool:
    """Pivot to the optimum of the working set alone. Return False if EFFORT reaches `stop`."""
    effort = lp.counters[EFFORT]
    while True:
        evaluate_working_set(lp)
        _sum_gradient(lp)
        peak = 0.0
        while not needs_factorising(lp):
            square = dot(lp.gradient, lp.gradient)
            if square < _CANCELLATION * peak:  # the rounding of a large weight is left behind
                _sum_gradient(lp)
                peak = 0.0
                continue
            peak = max(peak, square)
            position, sign, slope = _steepest_edge(lp, _FLAT * _FLAT * square)
            is_optimal = position < 0
            if is_optimal or effort >= stop:
                return is_optimal
            effort = lp.counters[EFFORT]  # a pivot late, so that setting up never uses it all
            _follow_edge(lp, position, sign, slope)


@inlined
def _sum_gradient(lp: HingeLP) -> None:
    """Compute the objective's gradient afresh: Σ w_i a_i over the violated rows, less λ · a_t."""
    count = 0
    sides = lp.table[SIDES]
    weights = lp.table[WEIGHTS]
    for slot in range(lp.counters[SIZE]):
        lp.picks[np.uint64(count)] = lp.row_at[slot]
        lp.factors[np.uint64(count)] = weights[slot]
        count += sides[slot] == ABOVE
    lp.picks[count] = lp.counters[COST_ROW]
    lp.factors[count] = -lp.cost_multiplier[0]
    combine(lp.gradient, lp.rows, lp.picks, lp.factors, count + 1, 0, lp.gradient.size)
    lp.counters[EFFORT] += count * lp.gradient.size + 6 * lp.counters[SIZE] + 1500


@inlined
def _steepest_edge(lp: HingeLP, steepest: float) -> tuple[int, float, float]:
    """Find the edge that descends most per unit length, if its slope² / length² beats `steepest`.

    Return the position of the constraint to leave (-1 if none), the direction and the slope.
    """
    free = along_edges(lp, lp.gradient, lp.slopes)
    squared_lengths = lp.spare
    sum_squares(squared_lengths, lp.inverse, lp.picks, free, 0, squared_lengths.size)
    best_position = -1
    best_sign = 0.0
    best_slope = 0.0
    for position in range(lp.x.size):
        tight = lp.tight[position]
        slope = lp.slopes[position]
        is_bound = tight < 0
        if is_bound:  # it can be left only into the box
            j = ~tight
            sign = 1.0 if lp.x[j] == lp.lower[j] else -1.0
            can_move = lp.lower[j] < lp.upper[j]
            slope *= sign * can_move
        else:  # a row can be left either way, and rising above it costs its weight
            weight = lp.table[WEIGHTS, lp.slot_of[tight]] if tight < LOOSE else 0.0
            rising_slope = slope + weight
            sign = 1.0 if rising_slope < 0 else -1.0
            slope = min(rising_slope, -slope)
        squared_length = squared_lengths[position] + is_bound
        if -slope * abs(slope) > steepest * squared_length:
            best_position = position
            best_sign = sign
            best_slope = slope
            steepest = slope * slope / squared_length
    return best_position, best_sign, best_slope


@inlined
def _follow_edge(lp: HingeLP, position: int, sign: float, slope: float) -> None:
    """Make one pivot: move along an edge until the slope turns or the box ends."""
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
        request_factorising(lp)
        return
    combine(lp.rates, lp.table, lp.picks, lp.factors, moving, 0, size)
    breakpoints = _find_breakpoints(lp, room, negligible)
    entering = _pass_breakpoints(lp, breakpoints, slope)
    ends_at_row = entering >= 0
    step = max(-residuals[entering] / lp.rates[entering], 0.0) if ends_at_row else room
    for k in range(moving):
        lp.x[lp.picks[k]] += step * lp.factors[k]
    add_blocks(residuals, step, lp.rates, size)
    if 0 <= leaving < LOOSE:
        sides[lp.slot_of[leaving]] = -sign
        if sign > 0:
            weight = lp.table[WEIGHTS, lp.slot_of[leaving]]
            add_blocks(lp.gradient, weight, lp.rows[leaving], lp.gradient.size)
    if ends_at_row:
        sides[entering] = TIGHT
        residuals[entering] = 0.0
    else:
        lp.x[blocker] = bound
    exchange(lp, position, lp.row_at[entering] if ends_at_row else ~blocker)


@inlined
def _pick_moving(lp: HingeLP, position: int, sign: float) -> tuple[int, float]:
    """Put the variables that move along an edge into `picks`, and their rates into `factors`.

    Return their count, and the rate below which a movement is only noise.
    """
    moving = 0
    largest_rate = 0.0
    for j in range(lp.x.size):
        rate = sign * lp.inverse[j, position]
        lp.picks[np.uint64(moving)] = j
        lp.factors[np.uint64(moving)] = rate
        moving += rate != 0
        largest_rate = max(largest_rate, abs(rate))
    return moving, _SMALLEST_RATE * largest_rate


@inlined
def _room_in_box(lp: HingeLP, moving: int, negligible: float) -> tuple[int, float, float]:
    """Return the first variable that the edge takes to a bound, the step, and that bound."""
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
    """Find the rows whose limits the edge meets within a step of `room`, and return their count.

    Their slots go into `lp.crossing`, and the steps at which they are met into `lp.steps`.
    """
    sides = lp.table[SIDES]
    residuals = lp.table[RESIDUALS]
    norms = lp.table[NORMS]
    size = lp.counters[SIZE]
    steps = lp.steps
    count = 0
    # A row is met if it nears its limit by more than noise, and ends beyond it. For now, `steps`
    # is positive for just those rows. A loop without branches is vectorised.
    for slot in range(size):
        approach = sides[slot] * lp.rates[slot]
        beyond = sides[slot] * residuals[slot] + room * approach
        steps[slot] = min(beyond, approach - negligible * norms[slot])
    for slot in range(size):
        lp.crossing[np.uint64(count)] = slot
        count += steps[slot] > 0
    for k in range(count):
        met = np.uint64(lp.crossing[k])
        steps[k] = max(-residuals[met] / lp.rates[met], _SMALLEST_STEP)
    return count


@inlined
def _pass_breakpoints(lp: HingeLP, count: int, slope: float) -> int:
    """Cross rows in order, each adding w_i·|rate_i| to the slope, until it is no longer negative.

    Return the slot at which that happens, or -1. Positive floats sort as their bits do, so with
    its index in the low bits of each step, the nearest breakpoint is a vectorised minimum.
    """
    sides = lp.table[SIDES]
    weights = lp.table[WEIGHTS]
    keys = lp.steps.view(np.int64)
    index_mask = 255  # the low bits, which are widened until they can hold every index
    while index_mask < count:
        index_mask = 2 * index_mask + 1
    for k in range(count):
        keys[k] = keys[k] & ~index_mask | k
    # With the least key of each group at hand, crossing thousands of rows is not quadratic.
    groups = (count + _GROUP - 1) // _GROUP
    group_minima = keys[count:]
    for group in range(groups):
        group_minima[group] = _least(keys[group * _GROUP : min((group + 1) * _GROUP, count)])
    for _ in range(count):
        nearest = _least(group_minima[:groups]) & index_mask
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
        group_minima[group] = _least(keys[group * _GROUP : min((group + 1) * _GROUP, count)])
        lp.counters[EFFORT] += 200 + lp.x.size
    return -1


@inlined
def _least(keys: Ints) -> int:
    """Return the least of the keys, or _NEVER if there are none."""
    least = _NEVER
    for k in range(keys.size):
        least = min(least, keys[k])
    return least
