"""Upper bounds on  max c·x  over  lower ≤ x ≤ upper,  row_lower ≤ A x ≤ row_upper.

A dual simplex with bound flipping, made for millions of calls with few rows. With one row
its single step is the greedy continuous knapsack, O(n log n). With more it pivots on.
The returned bound is recomputed from the multipliers, so it holds wherever pivoting stops.

Variables 0..n-1 are x, and variable n + r is the activity of row r.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.heap import Heap, new_heap, pop, push
from bnc.kernels.jit import kernel, subroutine
from bnc.kernels.sums import add_product, add_term
from bnc.kernels.vectors import add_multiple, assign, dot
from bnc.tolerances import ROUNDING

_FEASIBLE = 1e-11
_SMALLEST_PIVOT = 1e-11


class Polytope(NamedTuple):
    """A finite box cut by rows with two limits each. A row's limits may be infinite."""

    lower: Floats
    upper: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats


class BoxLP(NamedTuple):
    """A small LP over a polytope, with one thread's workspace for solving it."""

    rows: Floats  # (r, n)
    lower: Floats  # (n + r,)
    upper: Floats  # (n + r,)
    objective: Floats  # (n,)
    values: Floats  # (n + r,) the maximiser, after `maximise`
    tableau: Floats  # (r, n): basic variables = tableau · nonbasic variables
    gains: Floats  # (n,): objective = gains · nonbasic variables
    resting: Floats  # (n,) values of the nonbasic variables, each at a bound
    basic: Ints  # (r,) the variable of each row of the tableau
    nonbasic: Ints  # (n,) the variable of each column
    reduced_costs: Floats  # (n,) c − λA
    ratios: Heap  # the columns that may flip, by the objective that they lose per unit


def new_box_lp(polytope: Polytope, spare_rows: int = 0) -> BoxLP:
    """Make a workspace for `polytope`, with `spare_rows` more rows for the caller to fill in."""
    n = polytope.lower.size
    r = len(polytope.rows) + spare_rows
    # The dual bound needs finite limits, so an infinite one is put beyond any activity.
    beyond_reach = 2 * np.abs(polytope.rows) @ np.maximum(-polytope.lower, polytope.upper) + 1
    row_lower = np.maximum(polytope.row_lower, -beyond_reach)
    row_upper = np.minimum(polytope.row_upper, beyond_reach)
    spare = np.zeros(spare_rows)
    return BoxLP(
        rows=np.ascontiguousarray(np.vstack([polytope.rows, np.zeros((spare_rows, n))])),
        lower=np.concatenate([polytope.lower, row_lower, spare]),
        upper=np.concatenate([polytope.upper, row_upper, spare]),
        objective=np.zeros(n),
        values=np.zeros(n + r),
        tableau=np.zeros((r, n)),
        gains=np.zeros(n),
        resting=np.zeros(n),
        basic=np.zeros(r, dtype=np.int64),
        nonbasic=np.zeros(n, dtype=np.int64),
        reduced_costs=np.zeros(n),
        ratios=new_heap(n),
    )


@kernel
def maximise(lp: BoxLP) -> float:
    """Return a proven upper bound on the maximum of `lp.objective`.

    Unless pivoting stalls, it is the maximum but for rounding, and `lp.values` attains it.
    """
    _start_at_best_corner(lp)
    most_pivots = 20 + 10 * lp.basic.size
    for _ in range(most_pivots):
        row, violation = _most_violated(lp)
        if row < 0:
            break
        column = _flip_until_feasible(lp, row, violation)
        if column < 0:
            break
        _pivot(lp, row, column, violation)
    for column in range(lp.nonbasic.size):
        lp.values[lp.nonbasic[column]] = lp.resting[column]
    return _dual_bound(lp)


@subroutine
def _start_at_best_corner(lp: BoxLP) -> None:
    """Start from the corner of the box that is optimal without the rows, so is dual feasible."""
    n = lp.objective.size
    for j in range(n):
        lp.nonbasic[j] = j
        lp.gains[j] = lp.objective[j]
        lp.resting[j] = lp.upper[j] if lp.objective[j] > 0 else lp.lower[j]
    for row in range(lp.basic.size):
        lp.basic[row] = n + row
        assign(lp.tableau[row], lp.rows[row])


@subroutine
def _most_violated(lp: BoxLP) -> tuple[int, float]:
    """Find the row whose basic variable is furthest outside its bounds, or -1 if none is outside.

    Also return that distance, which is positive above the upper bound.
    """
    worst_row = -1
    worst = _FEASIBLE
    for row in range(lp.basic.size):
        variable = lp.basic[row]
        value = dot(lp.tableau[row], lp.resting)
        lp.values[variable] = value
        violation = value - min(max(value, lp.lower[variable]), lp.upper[variable])
        if abs(violation) > abs(worst):
            worst_row = row
            worst = violation
    return worst_row, worst


@subroutine
def _flip_until_feasible(lp: BoxLP, row: int, violation: float) -> int:
    """Mend a row by flipping variables to their other bound, least objective lost per unit first.

    Return the column of the one that need go only part of the way, or -1 if no flip helps.
    """
    size = 0
    for column in range(lp.nonbasic.size):
        rate = lp.tableau[row, column]
        if abs(rate) > _SMALLEST_PIVOT and rate * _flip_step(lp, column) * violation < 0:
            size = push(lp.ratios, size, abs(lp.gains[column] / rate), column)
    left = abs(violation)
    while size > 0:
        column = lp.ratios.items[0]
        step = _flip_step(lp, column)
        left -= abs(lp.tableau[row, column] * step)
        if left <= 0 or size == 1:
            return int(column)
        variable = lp.nonbasic[column]
        lp.resting[column] = lp.upper[variable] if step > 0 else lp.lower[variable]
        size = pop(lp.ratios, size)
    return -1


@subroutine
def _flip_step(lp: BoxLP, column: int) -> float:
    """Return the signed distance from a nonbasic variable to its other bound."""
    variable = lp.nonbasic[column]
    width: float = lp.upper[variable] - lp.lower[variable]
    return width if lp.resting[column] == lp.lower[variable] else -width


@subroutine
def _pivot(lp: BoxLP, row: int, column: int, violation: float) -> None:
    """Exchange a basic variable for a nonbasic one. The first comes to rest at its broken bound."""
    leaving = lp.basic[row]
    lp.basic[row] = lp.nonbasic[column]
    lp.nonbasic[column] = leaving
    lp.resting[column] = lp.upper[leaving] if violation > 0 else lp.lower[leaving]
    solved = lp.tableau[row]
    inverse = 1.0 / solved[column]
    for j in range(solved.size):
        solved[j] *= -inverse
    solved[column] = inverse
    _substitute(lp.gains, column, solved)
    for other in range(lp.basic.size):
        if other != row:
            _substitute(lp.tableau[other], column, solved)


@subroutine
def _substitute(expression: Floats, column: int, solved: Floats) -> None:
    """Replace the variable of `column`, within `expression`, by the expression `solved`."""
    factor = expression[column]
    if factor != 0:
        expression[column] = 0.0
        add_multiple(expression, factor, solved)


@subroutine
def _dual_bound(lp: BoxLP) -> float:
    """Prove a bound from the tableau's multipliers λ, whatever they are.

    It is  Σ_r max λ_r·(A x)_r + max over the box of (c − λA)·x,  plus a rounding margin.
    """
    n = lp.objective.size
    assign(lp.reduced_costs, lp.objective)
    bound = 0.0
    magnitude = _largest_magnitude(lp, lp.objective)
    for column in range(n):
        variable = lp.nonbasic[column]
        multiplier = lp.gains[column]
        is_activity = variable >= n
        if is_activity:
            term = max(multiplier * lp.lower[variable], multiplier * lp.upper[variable])
            row = lp.rows[variable - n]
            add_multiple(lp.reduced_costs, -multiplier, row)
            bound += term
            magnitude += abs(term) + abs(multiplier) * _largest_magnitude(lp, row)
    for j in range(n):
        cost = lp.reduced_costs[j]
        bound = add_term(bound, max(cost * lp.lower[j], cost * lp.upper[j]))
    bound += (lp.values.size + 4) * ROUNDING * magnitude
    return bound if np.isfinite(bound) else np.inf


@subroutine
def _largest_magnitude(lp: BoxLP, row: Floats) -> float:
    """Return the most that Σ_j |row_j · x_j| can be in the box. Rounding errors scale with it."""
    total = 0.0
    for j in range(row.size):
        total = add_product(total, abs(row[j]), max(-lp.lower[j], lp.upper[j]))
    return total


@kernel
def maximise_rows(lp: BoxLP, rows: Floats, sign: float, bounds: Floats) -> None:
    """Bound many objectives in one call: bounds[i] ≥ max sign · rows[i]·x."""
    for i in range(bounds.size):
        for j in range(lp.objective.size):
            lp.objective[j] = sign * rows[i, j]
        bounds[i] = maximise(lp)
