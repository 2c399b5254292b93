"""Move a portfolio that only just misses its limits to one that meets them.

An LP's point is exact only to the last digits of its shares. Where large terms cancel, or a limit
of 0 is passed by specks alone, those digits are more than the limit's tolerance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.region_lp import RegionLP
from bnc.kernels.box_lp import Polytope
from bnc.matrices import dense
from bnc.model.exposure import Exposure
from bnc.model.limit_tolerance import enforced_rows, limit_tolerance
from bnc.model.measures import ConvexRisk, Count, Distance, Linear
from bnc.model.resolved_problem import Limit, ResolvedProblem
from bnc.model.risk import largest
from bnc.model.tail_risks import VaR
from bnc.tolerances import ROUNDING

_NEAR = 1e-7  # of a limit's terms: as much as SCIP's own points may miss it by
_LONGEST_MOVE = 1e4  # times the longest that a single limit calls for
_ROUNDS = 8
_SPARE_ROWS = 20  # of a VaR, beyond two for each share that is not 0
_MOST_CELLS = 200_000  # in those rows, on a wide table
_OVERSHOOT = 1e-3  # of an excess, so that the LP's own tolerance leaves none


class _Side(NamedTuple):
    """One side of a limit near a portfolio: gradient · move + excess ≤ 0."""

    gradient: Floats
    excess: float
    terms: Floats
    limit: float
    is_equation: bool = False

    def after(self, move: Floats) -> "_Side":
        return self._replace(excess=self.excess + float(self.gradient @ move))

    def room(self) -> float:
        """The most that gradient · move may be, for the limit to hold whatever the rounding."""
        rounding = 2 * ROUNDING * float(self.terms.sum())
        allowed = limit_tolerance(self.terms, self.limit, self.is_equation) / 2
        if self.is_equation:
            return min(allowed, rounding) - self.excess
        return min(allowed - rounding, rounding) - self.excess - _OVERSHOOT * max(self.excess, 0)


def moved_within_limits(resolved: ResolvedProblem, shares: Floats) -> Floats | None:
    """A portfolio that `resolved` allows, all but equal to `shares`. None if none is found."""
    if resolved.has_functions or not shares.any():
        return None
    sides: list[_Side] = []  # a convex risk has many, of which each round finds one
    for _ in range(_ROUNDS):
        if (found := _near_sides(resolved, shares)) is None:
            return None
        sides += found
        bounds = _bounds(resolved, shares)
        if (move := _shortest_move(sides, bounds[0] - shares, bounds[1] - shares)) is None:
            return None
        moved = np.clip(shares + move, *bounds)
        if resolved.allows(moved):
            return moved
        sides = [side.after(moved - shares) for side in sides]
        shares = moved
    return None


def _near_sides(resolved: ResolvedProblem, shares: Floats) -> list[_Side] | None:
    """Of all the limits. None if one is missed by much."""
    sides = []
    for limit in resolved.limits:
        for side in _sides(limit, shares):
            size = max(np.abs(shares).max() * np.abs(side.gradient).sum(), side.terms.sum())
            if side.room() >= -_NEAR * size:
                sides.append(side)
            elif not limit.holds(shares):
                return None
    return sides


def _shortest_move(sides: list[_Side], lower: Floats, upper: Floats) -> Floats | None:
    """By an LP in units of the miss itself, so that its tolerances are a small part of that."""
    is_free = lower < upper
    sides = [side for side in sides if side.gradient[is_free].any()]
    norms = np.array([np.abs(side.gradient[is_free]).sum() for side in sides])
    room = np.array([side.room() for side in sides]) / norms
    if (miss := -room.min(initial=0.0)) <= 0:
        return None
    near = np.flatnonzero(room < _LONGEST_MOVE * miss)
    rows = np.array([sides[i].gradient[is_free] / norms[i] for i in near])
    reaches = np.append(upper[is_free], -lower[is_free])
    rises_and_falls = Polytope(
        np.zeros(reaches.size),
        np.minimum(reaches, _LONGEST_MOVE * miss) / miss,
        np.hstack([rows, -rows]),
        np.full(len(rows), -np.inf),
        room[near] / miss,
    )
    ones = np.ones(reaches.size)
    if (parts := RegionLP(rises_and_falls, ones).maximiser(-ones)) is None:
        return None
    rises, falls = np.split(parts, 2)
    move = np.zeros(lower.size)
    move[is_free] = miss * (rises - falls)
    return move


def _bounds(resolved: ResolvedProblem, shares: Floats) -> tuple[Floats, Floats]:
    """Within which each share can move without changing a step, a line or a count."""
    rules = resolved.rules
    is_switched = rules.min_line > 0
    for measure in resolved.measures():
        if isinstance(measure, Count):
            for group in measure.groups:
                is_switched[group] = True
    for limit in resolved.limits:
        if limit.if_used is not None:
            is_switched |= limit.if_used
    lower = np.where(
        is_switched & (shares > 0), np.maximum(rules.lower, rules.min_line), rules.lower
    )
    upper = np.where(
        is_switched & (shares < 0), np.minimum(rules.upper, -rules.min_line), rules.upper
    )
    is_fixed = (rules.step > 0) | (is_switched & (shares == 0))
    return np.where(is_fixed, shares, lower), np.where(is_fixed, shares, upper)


def _sides(limit: Limit, shares: Floats) -> Iterator[_Side]:
    measure = limit.measure
    if limit.if_used is not None and not shares[limit.if_used].any():
        return
    if isinstance(measure, VaR) and limit.most < np.inf:
        yield from _sides_of_var(measure, limit.most, shares)
        return
    if isinstance(measure, ConvexRisk) and limit.most < np.inf:
        excess = measure.excess(shares, limit.most)
        yield _Side(measure.cut(shares), excess, measure.terms(shares), limit.most)
        return
    if isinstance(measure, Linear):
        gradient = measure.coefficients
    elif isinstance(measure, Distance):
        gradient = measure.weights * np.sign(shares - measure.centre)
    else:
        return
    value = measure.value(shares)
    terms = measure.terms(shares)
    for sign, end in ((1.0, limit.most), (-1.0, limit.least)):
        if np.isfinite(end):
            yield _Side(
                sign * gradient, sign * (value - end), terms, end, limit.least == limit.most
            )


def _sides_of_var(risk: VaR, most: float, shares: Floats) -> Iterator[_Side]:
    """The worst rows of those that must stay within the limit, worst first."""
    exposure = risk.exposure
    assert isinstance(exposure, Exposure)
    losses = exposure.row_losses(shares)
    rows = enforced_rows(exposure, risk.tail, losses)
    count = _SPARE_ROWS + min(2 * int(np.count_nonzero(shares)), _MOST_CELLS // shares.size)
    for row in rows[largest(losses[rows], count)]:
        chosen = np.array([row])
        gradient = (dense(exposure.matrix[chosen])[0] - exposure.net) * exposure.selected
        terms = exposure.row_terms(shares, chosen, np.ones(1))
        yield _Side(gradient, losses[row] - most, terms, exposure.row_limit(row, most))
