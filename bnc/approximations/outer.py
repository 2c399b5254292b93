"""CAP(α) by outer approximation (Remark 1 of Takano and Gotoh), for very few contracts.

With one more variable π, CAP asks for a point of the convex set D = {E Φ_1 − π ≤ 1 − β} at which
E Φ_2 − π ≥ 0. That function is convex, so over a polytope around D and below the cutoff it is
largest at a vertex. Such vertices are cut off, or improve the incumbent, until none is left.
"""

import math

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from bnc.approximations.alpha_conservative import AlphaConservativeProblem
from bnc.arrays import Floats
from bnc.formulation.polytopes import box, with_rows
from bnc.formulation.region_lp import RegionLP

_CUTS_PER_ROUND = 30
_MOST_VERTICES = 60_000
_THIN = 1e-9


def outer_approximation(conservative: AlphaConservativeProblem) -> float:
    """Returns the bound on CAP. Halfspaces are rows (a, b) with a·(w[free], π) + b ≤ 0."""
    hull = conservative.hull
    run = conservative.run
    rows, limits = hull.inequalities()
    highest = max(conservative.ramps(vertex)[2] for vertex in hull.simplex()) + 1
    halfspaces = [
        *np.column_stack([rows @ hull.directions.T, 0 * limits, rows @ hull.origin - limits]),
        np.append(0.0 * hull.free, [-1, -1]),
        np.append(0.0 * hull.free, [1, -highest]),
    ]
    while not run.clock.should_stop():
        try:
            vertices = _vertices(np.array(halfspaces))
        except QhullError:
            run.warn("The outer approximation ran into numerical trouble. Use the method 'dc'.")
            break
        run.count_nodes(1)
        if len(vertices) > _MOST_VERTICES:
            run.warn(f"The outer approximation passed {_MOST_VERTICES:,} vertices. Use 'dc'.")
            break
        points = hull.origin + vertices[:, :-1] @ hull.directions
        seconds = [
            math.inf if run.clock.should_stop() else conservative.ramps(w)[2] for w in points
        ]
        margins = np.array(seconds) - vertices[:, -1]
        if not (margins >= 0).any():
            return conservative.cutoff
        for worst in np.argsort(-margins)[: min(_CUTS_PER_ROUND, int((margins >= 0).sum()))]:
            halfspaces += _cuts(conservative, points[worst], vertices[worst])
    return -math.inf


def _cuts(conservative: AlphaConservativeProblem, w: Floats, vertex: Floats) -> list[Floats]:
    conservative.consider(w)
    first, gradient, _ = conservative.ramps(w)
    value, slope = conservative.objective(w)
    tangents = [
        (
            np.append(conservative.hull.directions @ gradient, -1),
            first - vertex[-1] - conservative.allowed,
        ),
        (np.append(conservative.hull.directions @ slope, 0), value - conservative.cutoff),
    ]
    return [np.append(a, excess - a @ vertex) for a, excess in tangents if excess > 0]


def _vertices(halfspaces: Floats) -> Floats:
    """Of the polytope, or none if it has no interior."""
    normals = halfspaces[:, :-1]
    count = halfspaces.shape[1]
    norms = np.linalg.norm(normals, axis=1)
    anywhere = box(np.full(count, -np.inf), np.full(count, np.inf))
    balls = with_rows(anywhere, np.column_stack([normals, norms]), -np.inf, -halfspaces[:, -1])
    largest_ball = RegionLP(balls).maximiser(np.eye(count)[-1])
    if largest_ball is None or largest_ball[-1] < _THIN:
        return np.zeros((0, count - 1))
    if count == 2:
        return largest_ball[:1] + np.array([[-1], [1]]) * largest_ball[-1]
    distinct = np.unique((halfspaces[norms > 0] / norms[norms > 0, None]).round(12), axis=0)
    corners = HalfspaceIntersection(distinct, largest_ball[:-1], qhull_options="QJ").intersections
    return np.asarray(np.unique(corners.round(9), axis=0))
