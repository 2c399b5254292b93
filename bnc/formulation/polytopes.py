"""Small operations on polytopes."""

import numpy as np
from numpy.typing import ArrayLike

from bnc.arrays import Floats
from bnc.kernels.box_lp import Polytope
from bnc.model.measures import Linear
from bnc.model.resolved_problem import ResolvedProblem
from bnc.tolerances import ROUNDING

_BLOCK = 4096


def linear_region(resolved: ResolvedProblem) -> Polytope:
    """The share bounds and the plain linear limits, in the user's units. It may be unbounded."""
    region = box(resolved.rules.lower, resolved.rules.upper)
    for limit in resolved.limits:
        if isinstance(limit.measure, Linear) and limit.if_used is None:
            region = with_rows(region, limit.measure.coefficients[None], limit.least, limit.most)
    return region


def box(lower: Floats, upper: Floats) -> Polytope:
    return Polytope(lower, upper, np.zeros((0, lower.size)), np.zeros(0), np.zeros(0))


def reach(region: Polytope) -> Floats:
    """The largest size that the box allows each variable."""
    return np.maximum(-region.lower, region.upper)


def with_rows(
    region: Polytope, rows: Floats, least: Floats | float, most: Floats | float
) -> Polytope:
    return region._replace(
        rows=np.vstack([region.rows, padded(rows, region.lower.size)]),
        row_lower=np.concatenate([region.row_lower, np.broadcast_to(least, len(rows))]),
        row_upper=np.concatenate([region.row_upper, np.broadcast_to(most, len(rows))]),
    )


def with_variables(region: Polytope, lower: ArrayLike, upper: ArrayLike) -> Polytope:
    """`region` with further variables, such as z, that no row involves yet."""
    lower = np.append(region.lower, lower)
    upper = np.append(region.upper, upper)
    return region._replace(lower=lower, upper=upper, rows=padded(region.rows, lower.size))


def padded(rows: Floats, width: int) -> Floats:
    """`rows` with zeros for the variables that they do not involve."""
    if rows.shape[1] == width:
        return rows
    return np.hstack([rows, np.zeros((len(rows), width - rows.shape[1]))])


def range_over_box(rows: Floats, region: Polytope) -> tuple[Floats, Floats]:
    """Lower and upper bounds on each row · x, allowing for rounding."""
    lower = region.lower[: rows.shape[1]]
    upper = region.upper[: rows.shape[1]]
    rounding = (lower.size + 2) * ROUNDING
    least = np.empty(len(rows))
    most = np.empty(len(rows))
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        at_lower = rows[block] * lower
        at_upper = rows[block] * upper
        low = np.minimum(at_lower, at_upper)
        high = np.maximum(at_lower, at_upper)
        least[block] = low.sum(axis=1) - rounding * np.abs(low).sum(axis=1)
        most[block] = high.sum(axis=1) + rounding * np.abs(high).sum(axis=1)
    return least, most
