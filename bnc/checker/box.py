"""Bounds on the shares and on rows, rounded outwards."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bnc.arrays import Floats
from bnc.model.measures import Distance, Linear
from bnc.model.resolved_problem import ResolvedProblem

if TYPE_CHECKING:
    from bnc.checker.statement import RiskTable

EPSILON = 1.01 * 2.0**-53
"""A sum of N products, in any order, is off by under N · EPSILON · Σ |product|, plus TINY."""

WIDEST = 1e100
"""Of a coefficient, a share and a bound, so that no product of two overflows."""

TINY = 1e-200
"""Covers underflow, even where that is multiplied by a share."""


def up(value: Any) -> Any:
    """The next float: above the exact result of the one operation that gave `value`."""
    return np.nextafter(value, np.inf)


def row_ranges(rows: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds below and above each row · x over a finite box."""
    n = rows.shape[1]
    ends = (rows * lower[:n], rows * upper[:n])
    rounding = (n + 4) * EPSILON
    low = np.minimum(*ends)
    high = np.maximum(*ends)
    size = np.abs(low).sum(axis=1)
    may_underflow = ((rows < 0) & (upper[:n] > 0) | (rows > 0) & (lower[:n] < 0)).any(axis=1)
    least = low.sum(axis=1) - rounding * size - TINY * (may_underflow | (size > 0))
    return least, high.sum(axis=1) + rounding * np.abs(high).sum(axis=1) + TINY


def implied_box(
    resolved: ResolvedProblem, tables: Sequence["RiskTable"], target: float, rounds: int
) -> tuple[Floats, Floats]:
    """The share bounds, shrunk by what each row implies for a portfolio that meets `target`."""
    lower = resolved.rules.lower.copy()
    upper = resolved.rules.upper.copy()
    for _ in range(rounds):
        for sign in (1.0, -1.0):  # the upper bounds of x, and then those of −x
            low, high = (lower, upper) if sign > 0 else (-upper, -lower)
            for bounds in _upper_bounds(resolved, tables, target, sign, (low, high)):
                high = np.fmax(np.fmin(high, bounds), low)  # an empty box may as well be a point
            lower, upper = (low, high) if sign > 0 else (-high, -low)
    return lower, upper


def _upper_bounds(
    resolved: ResolvedProblem,
    tables: Sequence["RiskTable"],
    target: float,
    sign: float,
    box: tuple[Floats, Floats],
) -> Iterator[Floats]:
    """On sign · x, which lies in `box`."""
    limits = [(resolved.objective, resolved.sign, target)]
    for limit in (limit for limit in resolved.limits if limit.if_used is None):
        limits += [(limit.measure, 1.0, limit.most), (limit.measure, -1.0, -limit.least)]
    for measure, side, most in limits:
        if isinstance(measure, Linear):
            yield _by_row(sign * side * measure.coefficients[None], np.array([most]), *box)[0]
        elif isinstance(measure, Distance) and side > 0:
            reach = np.where(measure.weights > 0, up(max(most, 0.0) / measure.weights), np.inf)
            yield up(sign * measure.centre + reach)
    for table in tables:  # a CVaR is at least its VaR
        bounds = _by_row(
            sign * table.rows, table.limits + (target if table.is_objective else 0), *box
        )
        bounds = bounds if table.starts is None else np.minimum.reduceat(bounds, table.starts)
        # A share above the bounds of more scenarios than the budget allows would break them all.
        yield -np.array([table.risk.tail.value_at_risk(-column) for column in bounds.T])


def _by_row(rows: Floats, limits: Floats, lower: Floats, upper: Floats) -> Floats:
    """(rows, n) the most that each variable can be while each row · x ≤ its limit holds."""
    least = np.where(rows > 0, rows * lower, np.where(rows < 0, rows * upper, 0.0))
    is_endless = np.isinf(least)
    least[is_endless] = 0.0
    size = np.abs(least).sum(axis=1) + np.abs(limits)
    room = limits - least.sum(axis=1) + (rows.shape[1] + 8) * EPSILON * size + TINY
    bounds = (room[:, None] + least) / rows
    bounds = up(bounds + 4 * EPSILON * np.abs(bounds))
    others_end = is_endless.sum(axis=1, keepdims=True) == is_endless
    return np.where((rows > 0) & others_end & ~np.isnan(bounds), bounds, np.inf)
