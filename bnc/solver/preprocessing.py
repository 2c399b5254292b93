"""Before any search: is the linear region empty, and how large can each share really be?

Missing and very loose share bounds are replaced by ones that the problem implies. Those get a
wide margin, so that no tolerance can cut off a portfolio.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import linear_region, reach, with_rows
from bnc.formulation.region_lp import RegionLP
from bnc.kernels.box_lp import Polytope
from bnc.kernels.hinge_lp import one_sided_rows
from bnc.matrices import column_ranges, columns_of
from bnc.model.exposure import Exposure
from bnc.model.measures import Distance, Linear, Measure
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import TailRisk
from bnc.runtime.clock import Clock
from bnc.tolerances import CONSTRAINT, IMPLIED_BOUND_MARGIN

_LOOSE = 16.0  # a share bound beyond this may be a stand-in for "none"
_WORTH_AN_LP = 1e3


def preprocess(resolved: ResolvedProblem, clock: Clock) -> tuple[Polytope, Floats] | None:
    """A region that holds the optimum, and shares to start from. None if it is proven empty.

    An LP that fails proves nothing, and then the start may be outside the region.
    """
    given = linear_region(resolved)
    lp = RegionLP(given)
    start, bound = lp.solve(np.zeros(given.lower.size))
    if bound == -np.inf:
        return None
    start = np.zeros(given.lower.size) if start is None else start
    if reach(given).max() > _LOOSE:  # a small start gives small bounds
        start = _small_point(given, start)
    start = np.clip(start, given.lower, given.upper)
    is_known = reach(given).max() > _LOOSE and resolved.allows(start)
    region = _tightened(resolved, given, start if is_known else None, _LOOSE, clock)
    return region, np.clip(start, region.lower, region.upper)


def tightened_by_portfolio(
    resolved: ResolvedProblem, region: Polytope, shares: Floats | None, clock: Clock
) -> Polytope:
    """`region`, with the bounds that hold in every portfolio at least as good as `shares`."""
    for _ in range(2):  # one contract's new bound may give another's
        region = _tightened(resolved, region, shares, 0.0, clock)
    return region


def _small_point(region: Polytope, otherwise: Floats) -> Floats:
    """The point of least 1-norm, by a long and a short part of each share."""
    lower = region.lower
    upper = region.upper
    parts = region._replace(
        lower=np.maximum(np.append(lower, -upper), 0),
        upper=np.maximum(np.append(upper, -lower), 0),
        rows=np.hstack([region.rows, -region.rows]),
    )
    point = RegionLP(parts).maximiser(-np.ones(parts.lower.size))
    return otherwise if point is None else point[: lower.size] - point[lower.size :]


def _tightened(
    resolved: ResolvedProblem, given: Polytope, shares: Floats | None, loose: float, clock: Clock
) -> Polytope:
    """Only bounds beyond `loose` are worked on."""
    region = given._replace(lower=given.lower.copy(), upper=given.upper.copy())
    for limit in resolved.limits:
        _tighten_by_risk(region, limit.measure, limit.most, loose, clock)
        _tighten_by_distance(region, limit.measure, limit.most, loose)
    if shares is not None:
        objective = resolved.objective
        value = resolved.objective.value(shares)
        _tighten_by_risk(region, objective, value, loose, clock)
        _tighten_by_distance(region, objective, value, loose)
        if isinstance(objective, Linear) and not loose:
            cost = resolved.sign * objective.coefficients
            region = with_rows(region, cost[None], -np.inf, resolved.sign * value)
    _tighten_by_single_rows(region, loose)
    _tighten_by_lp(region, clock)
    # Branching counts steps from the lower bound, so the bounds must stay on the grid.
    rules = resolved.rules
    ends = []
    for sign, end in ((-1, region.lower), (1, region.upper)):
        is_short = (sign * end >= 0) & (sign * end < rules.least_written)
        ends.append(np.where(is_short, 0.0, rules.on_grid(end + sign * rules.step)))
    return given._replace(
        lower=np.maximum(ends[0], given.lower), upper=np.minimum(ends[1], given.upper)
    )


def _tighten_bound(region: Polytope, j: int, sign: float, most: float) -> None:
    """sign · share ≤ `most`, in place. The box never becomes empty."""
    most += IMPLIED_BOUND_MARGIN * abs(most)
    if sign > 0:
        region.upper[j] = max(min(region.upper[j], most), region.lower[j])
    else:
        region.lower[j] = min(max(region.lower[j], -most), region.upper[j])


def _tighten_by_risk(
    region: Polytope, risk: Measure, most: float, loose: float, clock: Clock
) -> None:
    """In the tail, a portfolio is as risky as any one holding, less the most that others gain."""
    if not (isinstance(risk, TailRisk) and isinstance(exposure := risk.exposure, Exposure)):
        return
    if reach(region).max() <= loose or exposure.offsets is not None or most == np.inf:
        return
    gains = np.zeros(region.lower.size)
    for losses, end in zip(
        column_ranges(exposure.matrix), (region.upper, region.lower), strict=True
    ):
        is_gain = exposure.selected & ((losses - exposure.net) * np.sign(end) < 0)
        gains[is_gain] = np.maximum(
            gains[is_gain], np.abs((losses - exposure.net)[is_gain] * end[is_gain])
        )
    for sign, ends in ((1.0, region.upper), (-1.0, -region.lower)):
        chosen = np.flatnonzero((ends > loose) & exposure.selected)
        for j, column in zip(chosen.tolist(), columns_of(exposure.matrix, chosen), strict=True):
            room = most + (others := gains[:j].sum() + gains[j + 1 :].sum())
            if room == np.inf or clock.should_stop():
                continue
            if (alone := risk.of_rows(sign * (column - exposure.net[j]))) > 0:
                _tighten_bound(region, j, sign, max(room + CONSTRAINT * others, 0.0) / alone)


def _tighten_by_distance(region: Polytope, distance: Measure, most: float, loose: float) -> None:
    if isinstance(distance, Distance) and most < np.inf:
        for sign, ends in ((1.0, region.upper), (-1.0, -region.lower)):
            for j in np.flatnonzero((ends > loose) & (distance.weights > 0)).tolist():
                _tighten_bound(
                    region, j, sign, sign * distance.centre[j] + most / distance.weights[j]
                )


def _tighten_by_single_rows(region: Polytope, loose: float) -> None:
    for row, limit in zip(*one_sided_rows(region), strict=True):
        used = np.flatnonzero(row)
        ends = np.where(row > 0, region.lower, region.upper)[used]
        slack = limit - row[used] @ ends if np.isfinite(ends).all() else np.inf
        slack += CONSTRAINT * (np.abs(row[used]) @ np.abs(ends))
        for j, end in zip(used.tolist(), ends.tolist(), strict=True):
            sign = float(np.sign(row[j]))
            if np.isfinite(slack) and (region.upper[j] if sign > 0 else -region.lower[j]) > loose:
                _tighten_bound(region, j, sign, sign * end + slack / abs(row[j]))


def _tighten_by_lp(region: Polytope, clock: Clock) -> None:
    lp = None
    for sign, bounds in ((-1.0, -region.lower), (1.0, region.upper)):
        for j in np.flatnonzero(bounds > _WORTH_AN_LP).tolist():
            if clock.should_stop():
                return
            lp = lp or RegionLP(region)
            if np.isfinite(most := lp.upper_bound(sign * (np.arange(bounds.size) == j))):
                _tighten_bound(region, j, sign, most)
