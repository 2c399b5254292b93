"""The data of a hinge LP,  min c·x + Σ_i w_i (a_i·x − b_i)⁺  over a box,  and its vertices.

A vertex is n tight constraints, each a row or a bound, so the basis is n × n however many
rows there are. The weights do not affect which points are vertices: after any change of
weights the last vertex is a warm start. A hard constraint is a row of large weight.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope
from bnc.kernels.heap import Heap, new_heap
from bnc.kernels.jit import kernel
from bnc.kernels.vectors import add_multiple, clear, dot

BELOW, ABOVE, TIGHT = 0, 1, 2  # the side of a row
FREE, AT_LOWER, AT_UPPER = 0, 1, 2  # how a variable is held

HARD_WEIGHT = 1e11
"""A finite penalty only relaxes a hard row, so a bound that uses it stays valid."""

_PERTURBATION = 1e-11
_SINGULAR = 1e-11
_OUTSIDE_BOX = 1e-7


class Vertex(NamedTuple):
    """Views into two flat buffers, so that saving a vertex is two copies."""

    numbers: Floats
    labels: Ints
    x: Floats  # (n,)
    residuals: Floats  # (rows,) a_i·x − b_i
    edges: Floats  # (n, n): edges[p] raises tight constraint p by 1 and keeps the others
    tight: Ints  # (n,) a row i, or ~j for a bound of variable j
    held: Ints  # (n,)
    sides: Ints  # (rows,) kept apart from the residuals, whose sign is noise at a tie
    age: Ints  # (1,) pivots since the edges were computed afresh


class HingeLP(NamedTuple):
    rows: Floats  # (rows, n)
    columns: Floats  # the transpose, contiguous
    limits: Floats  # b
    relaxed_limits: Floats  # b plus a little noise, which breaks ties while pivoting
    weights: Floats  # w; the caller changes these between solves
    cost: Floats  # c
    lower: Floats
    upper: Floats
    row_norms: Floats  # max_j |a_ij|
    row_sizes: Floats  # |b_i| + max over the box of Σ_j |a_ij x_j|
    vertex: Vertex
    gradient: Floats  # (n,) of the objective, without the tight rows
    slopes: Floats  # (n,) of that gradient along each edge
    rates: Floats  # (rows,) of the residuals along the chosen edge
    breakpoints: Heap
    former_tight: Ints  # (n,)


def one_sided_rows(polytope: Polytope) -> tuple[Floats, Floats]:
    """The rows of `polytope` as A x ≤ b."""
    rows = np.vstack([polytope.rows, -polytope.rows])
    limits = np.concatenate([polytope.row_upper, -polytope.row_lower])
    return rows[np.isfinite(limits)], limits[np.isfinite(limits)]


def new_hinge_lp(rows: Floats, limits: Floats, lower: Floats, upper: Floats) -> HingeLP:
    """An LP with no cost and no weights yet, standing at the lower corner of the box."""
    count, n = rows.shape
    noise = 1 + (np.arange(count) * 0.6180339887498949) % 1
    lp = HingeLP(
        rows=np.array(rows, order="C"),
        columns=np.array(rows.T, order="C"),
        limits=np.array(limits),
        relaxed_limits=limits + _PERTURBATION * noise * (1 + np.abs(limits)),
        weights=np.zeros(count),
        cost=np.zeros(n),
        lower=np.array(lower),
        upper=np.array(upper),
        row_norms=np.abs(rows).max(axis=1),
        row_sizes=np.abs(limits) + np.abs(rows) @ np.maximum(-lower, upper),
        vertex=_new_vertex(count, n),
        gradient=np.zeros(n),
        slopes=np.zeros(n),
        rates=np.zeros(count),
        breakpoints=new_heap(count),
        former_tight=np.zeros(n, dtype=np.int64),
    )
    refresh(lp)
    return lp


def _new_vertex(count: int, n: int) -> Vertex:
    numbers = np.zeros(n + count + n * n)
    labels = np.zeros(2 * n + count + 1, dtype=np.int64)
    x, residuals, edges = np.split(numbers, [n, n + count])
    tight, held, sides, age = np.split(labels, [n, 2 * n, 2 * n + count])
    tight[:] = ~np.arange(n)
    held[:] = AT_LOWER
    return Vertex(numbers, labels, x, residuals, edges.reshape(n, n), tight, held, sides, age)


def copy_basis(source: HingeLP, target: HingeLP) -> None:
    """Move `target`, whose first rows are those of `source`, to the vertex of `source`."""
    target.vertex.tight[:] = source.vertex.tight
    target.vertex.held[:] = source.vertex.held
    refresh(target)


def exact_point(lp: HingeLP) -> Floats:
    """The current vertex for the true limits, without the tie-breaking noise."""
    refresh(lp)
    vertex = lp.vertex
    positions = np.flatnonzero(vertex.tight >= 0)
    tight_rows = vertex.tight[positions]
    shortfall = lp.limits[tight_rows] - lp.rows[tight_rows] @ vertex.x
    return np.clip(vertex.x + shortfall @ vertex.edges[positions], lp.lower, lp.upper)


@kernel
def exchange(lp: HingeLP, position: int, entering: int) -> None:
    """Make `entering` tight in place of the constraint at `position`: a rank-one update."""
    edges = lp.vertex.edges
    edge = edges[position]
    pivot = dot(lp.rows[entering], edge) if entering >= 0 else edge[~entering]
    for j in range(edge.size):
        edge[j] /= pivot
    for other in range(edge.size):
        if other != position:
            rate = (
                dot(lp.rows[entering], edges[other]) if entering >= 0 else edges[other, ~entering]
            )
            if rate != 0:
                add_multiple(edges[other], -rate, edge)
    lp.vertex.tight[position] = entering
    lp.vertex.age[0] += 1


@kernel
def refresh(lp: HingeLP) -> None:
    """Recompute the vertex from its tight constraints. If they are unsound, go to a corner."""
    vertex = lp.vertex
    if not (_invert(lp) and _locate(lp)):
        for j in range(vertex.x.size):
            nearer_upper = 2 * vertex.x[j] > lp.lower[j] + lp.upper[j]
            vertex.held[j] = AT_UPPER if nearer_upper else AT_LOWER
            vertex.tight[j] = ~j
        _invert(lp)
        _locate(lp)
    for i in range(lp.limits.size):
        vertex.residuals[i] = dot(lp.rows[i], vertex.x) - lp.relaxed_limits[i]
        if vertex.sides[i] == TIGHT:
            vertex.sides[i] = BELOW
    for row in vertex.tight:
        if row >= 0:
            vertex.sides[row], vertex.residuals[row] = TIGHT, 0.0
    vertex.age[0] = 0


@kernel
def _invert(lp: HingeLP) -> bool:
    """Gauss-Jordan: from all bounds tight, bring in each tight row on its largest pivot."""
    vertex = lp.vertex
    n = vertex.x.size
    for j in range(n):
        lp.former_tight[j], vertex.tight[j] = vertex.tight[j], ~j
        clear(vertex.edges[j])
        vertex.edges[j, j] = 1.0
    for row in lp.former_tight:
        if row < 0:
            continue
        position, largest = -1, _SINGULAR * lp.row_norms[row]
        for j in range(n):
            if vertex.held[j] == FREE and vertex.tight[j] < 0:
                pivot = abs(dot(lp.rows[row], vertex.edges[j]))
                if pivot > largest:
                    position, largest = j, pivot
        if position < 0:
            return False
        exchange(lp, position, row)
    return True


@kernel
def _locate(lp: HingeLP) -> bool:
    """Set x from the tight constraints, and tell whether it lies in the box."""
    vertex = lp.vertex
    clear(vertex.x)
    for position in range(vertex.x.size):
        tight = vertex.tight[position]
        if tight >= 0:
            level = lp.relaxed_limits[tight]
        else:
            level = lp.upper[~tight] if vertex.held[~tight] == AT_UPPER else lp.lower[~tight]
        add_multiple(vertex.x, level, vertex.edges[position])
    inside = True
    for j in range(vertex.x.size):
        inside &= lp.lower[j] - _OUTSIDE_BOX <= vertex.x[j] <= lp.upper[j] + _OUTSIDE_BOX
    return inside
