"""A Barrodale-Roberts simplex for the hinge LP, and the dual bound that checks it."""

import numpy as np

from bnc.kernels.heap import pop, push
from bnc.kernels.hinge_lp import (
    ABOVE,
    AT_LOWER,
    AT_UPPER,
    BELOW,
    FREE,
    TIGHT,
    HingeLP,
    exchange,
    refresh,
)
from bnc.kernels.jit import kernel
from bnc.kernels.vectors import ROUNDING, add_multiple, assign, clear, dot

_REFRESH_AGE = 120
_FLAT = 1e-11
_SMALLEST_RATE = 1e-10
_TIE = 1e-13


def pivot_work(lp: HingeLP) -> int:
    """Roughly the multiplications in a pivot: the unit in which effort is shared out."""
    count, n = lp.rows.shape
    return int((count + 3 * n) * (n + 16) + 1000)


def stall_limit(lp: HingeLP) -> int:
    """More pivots than any solve needs unless it is cycling."""
    return 500 + 100 * lp.cost.size


@kernel
def minimise(lp: HingeLP, max_pivots: int) -> int:
    """Pivot from the current vertex and count the pivots. Fewer than `max_pivots`: optimal."""
    _settle_sides(lp)
    for pivots in range(max_pivots):
        if lp.vertex.age[0] > _REFRESH_AGE + lp.cost.size:
            refresh(lp)
            _settle_sides(lp)
        _price(lp)
        position, sign, slope = _steepest_edge(lp)
        if position < 0:
            return pivots
        _follow_edge(lp, position, sign, slope)
    return max_pivots


@kernel
def _settle_sides(lp: HingeLP) -> None:
    """The line search ignores rows without weight, so their sides may be out of date."""
    sides, residuals = lp.vertex.sides, lp.vertex.residuals
    for i in range(sides.size):
        if sides[i] != TIGHT and abs(residuals[i]) > _TIE:
            sides[i] = ABOVE if residuals[i] > 0 else BELOW


@kernel
def _price(lp: HingeLP) -> None:
    """Sum the gradient afresh: updating it would leave the rounding of large weights behind."""
    assign(lp.gradient, lp.cost)
    for i in range(lp.weights.size):
        if lp.vertex.sides[i] == ABOVE and lp.weights[i] > 0:
            add_multiple(lp.gradient, lp.weights[i], lp.rows[i])
    for position in range(lp.slopes.size):
        lp.slopes[position] = dot(lp.gradient, lp.vertex.edges[position])


@kernel
def _steepest_edge(lp: HingeLP) -> tuple[int, float, float]:
    """The position (-1 if none), direction and slope of the best descent per unit length."""
    vertex = lp.vertex
    best_position, best_sign, best_slope = -1, 0.0, 0.0
    steepest = _FLAT * _FLAT * dot(lp.gradient, lp.gradient)
    for position in range(lp.slopes.size):
        tight = vertex.tight[position]
        sign = -1.0 if lp.slopes[position] > 0 else 1.0
        slope = sign * lp.slopes[position]
        if tight >= 0:
            slope += lp.weights[tight] if sign > 0 else 0.0
        elif (vertex.held[~tight] == AT_LOWER) != (sign > 0):
            continue
        if slope < 0:
            steepness = slope * slope / dot(vertex.edges[position], vertex.edges[position])
            if steepness > steepest:
                best_position, best_sign, best_slope, steepest = position, sign, slope, steepness
    return best_position, best_sign, best_slope


@kernel
def _follow_edge(lp: HingeLP, position: int, sign: float, slope: float) -> None:
    """Move along an edge until the slope turns or the box ends."""
    vertex = lp.vertex
    edge = vertex.edges[position]
    leaving = vertex.tight[position]
    if leaving < 0:
        vertex.held[~leaving] = FREE
    clear(lp.rates)
    length = 0.0
    for j in range(edge.size):
        if edge[j] != 0:
            add_multiple(lp.rates, sign * edge[j], lp.columns[j])
            length = max(length, abs(edge[j]))
    blocker, room = _room_in_box(lp, position, sign, _SMALLEST_RATE * length)
    entering, step = _pass_breakpoints(lp, slope, room, _SMALLEST_RATE * length)
    add_multiple(vertex.x, sign * step, edge)
    add_multiple(vertex.residuals, step, lp.rates)
    if leaving >= 0:
        vertex.sides[leaving] = ABOVE if sign > 0 else BELOW
    if entering >= 0:
        vertex.sides[entering], vertex.residuals[entering] = TIGHT, 0.0
    else:
        entering = ~blocker
        vertex.held[blocker] = AT_UPPER if sign * edge[blocker] > 0 else AT_LOWER
    exchange(lp, position, entering)


@kernel
def _room_in_box(lp: HingeLP, position: int, sign: float, negligible: float) -> tuple[int, float]:
    """The first variable to reach a bound along the edge, and the step at which it does."""
    blocker, room = 0, np.inf
    for j in range(lp.lower.size):
        rate = sign * lp.vertex.edges[position, j]
        if abs(rate) > negligible:
            step = ((lp.upper[j] if rate > 0 else lp.lower[j]) - lp.vertex.x[j]) / rate
            if step < room:
                blocker, room = j, step
    return blocker, max(room, 0.0)


@kernel
def _pass_breakpoints(
    lp: HingeLP, slope: float, room: float, negligible: float
) -> tuple[int, float]:
    """Cross rows in order, each adding w_i·|rate_i| to the slope, until it is no longer negative.

    Returns the row at which that happens and the step, or -1 and `room`.
    """
    sides, residuals, heap = lp.vertex.sides, lp.vertex.residuals, lp.breakpoints
    size = 0
    for i in range(sides.size):
        rate = lp.rates[i]
        if (residuals[i] + room * rate > 0) == (sides[i] == ABOVE):
            continue
        approach = -rate if sides[i] == ABOVE else rate
        if approach > negligible * lp.row_norms[i] and sides[i] != TIGHT and lp.weights[i] > 0:
            step = max(-residuals[i] / rate, 0.0)
            size = push(heap, size, step, i)
            if slope + lp.weights[i] * approach >= 0:
                room = step  # this row alone turns the slope, so later ones cannot matter
    while size > 0:
        i = heap.items[0]
        slope += lp.weights[i] * abs(lp.rates[i])
        if slope >= 0:
            return i, heap.keys[0]
        sides[i] = BELOW if sides[i] == ABOVE else ABOVE
        size = pop(heap, size)
    return -1, room


@kernel
def set_multipliers(lp: HingeLP) -> None:
    """Put the u that the vertex suggests, with 0 ≤ u ≤ w, into `lp.rates`."""
    vertex, multipliers = lp.vertex, lp.rates
    for i in range(multipliers.size):
        multipliers[i] = lp.weights[i] if vertex.sides[i] == ABOVE else 0.0
    for position in range(vertex.tight.size):
        row = vertex.tight[position]
        if row >= 0:
            multipliers[row] = min(max(-lp.slopes[position], 0.0), lp.weights[row])


@kernel
def dual_bound(lp: HingeLP) -> float:
    """A proven lower bound on the hinge sum Σ w_i (a_i·x − b_i)⁺ over the box.

    For any 0 ≤ u ≤ w it is  −u·b + min over the box of (Σ u_i a_i)·x,  less a rounding margin.
    The vertex only suggests u. The bound is summed from the rows and the true limits, so
    drift in the pivoting can weaken it but cannot make it false.
    """
    combined, multipliers = lp.gradient, lp.rates
    set_multipliers(lp)
    clear(combined)
    bound, magnitude, terms = 0.0, 0.0, combined.size + 8
    for i in range(multipliers.size):
        if multipliers[i] > 0:
            add_multiple(combined, multipliers[i], lp.rows[i])
            bound -= multipliers[i] * lp.limits[i]
            magnitude += multipliers[i] * lp.row_sizes[i]
            terms += 1
    for j in range(combined.size):
        bound += min(combined[j] * lp.lower[j], combined[j] * lp.upper[j])
    return bound - terms * ROUNDING * magnitude
