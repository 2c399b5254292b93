"""Before any search: is the linear region empty, and how large can each share really be?

Missing and very loose share bounds are replaced by ones that the problem implies. Those get a
wide margin, so that no tolerance can cut off a portfolio.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import linear_region
from bnc.formulation.region_lp import RegionLP
from bnc.kernels.box_lp import Polytope
from bnc.kernels.hinge_lp import one_sided_rows
from bnc.model.exposure import Exposure
from bnc.model.measures import Measure, Risk
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.clock import Clock
from bnc.tolerances import CONSTRAINT, IMPLIED_BOUND_MARGIN, IMPLIED_BOUND_PADDING

_LOOSE = 16.0  # a share bound beyond this may be a stand-in for "none"
_WORTH_AN_LP = 1e3


def preprocess(resolved: ResolvedProblem, clock: Clock) -> tuple[Polytope, Floats] | None:
    """A region that holds the optimum, and a point of it. None if there is no portfolio."""
    given = linear_region(resolved)
    lp = RegionLP(given)
    if (start := lp.point()) is None:
        return None
    if given.upper.max() > _LOOSE:  # a small start gives small bounds
        smallest = lp.maximiser(-1.0 * (given.lower >= 0))
        start = start if smallest is None else smallest
    region = given._replace(lower=given.lower.copy(), upper=given.upper.copy())
    for limit in resolved.limits:
        _tighten_by_risk(region, limit.measure, limit.most, clock)
    if (
        isinstance(resolved.objective, Risk)
        and region.upper.max() > _LOOSE
        and resolved.allows(start)
    ):
        _tighten_by_risk(region, resolved.objective, resolved.objective.value(start), clock)
    _tighten_by_single_rows(region)
    _tighten_by_lp(region, clock)
    # Branching counts steps from the lower bound, so the bounds must stay on the grid.
    rules = resolved.rules
    lower = np.maximum(rules.on_grid(region.lower - rules.step), given.lower)
    upper = np.minimum(rules.on_grid(region.upper + rules.step), given.upper)
    return given._replace(lower=lower, upper=upper), np.clip(start, lower, upper)


def _tighten_bound(region: Polytope, j: int, sign: float, most: float) -> None:
    """sign · share ≤ `most`, in place. The box never becomes empty."""
    most += IMPLIED_BOUND_MARGIN * abs(most) + IMPLIED_BOUND_PADDING
    if sign > 0:
        region.upper[j] = max(min(region.upper[j], most), region.lower[j])
    else:
        region.lower[j] = min(max(region.lower[j], -most), region.upper[j])


def _tighten_by_risk(region: Polytope, risk: Measure, most: float, clock: Clock) -> None:
    """Without gains or short positions, a portfolio is as risky as any one of its holdings."""
    if not (isinstance(risk, Risk) and isinstance(exposure := risk.exposure, Exposure)):
        return
    loose = np.flatnonzero((region.upper > _LOOSE) & exposure.selected)
    if not loose.size or exposure.offsets is not None:
        return
    only_loses = (exposure.matrix.min(axis=0) >= exposure.net) & (region.lower >= 0)
    if not only_loses[exposure.selected].all():
        return
    for j in loose.tolist():
        if (
            not clock.should_stop()
            and (alone := risk.of_rows(exposure.matrix[:, j] - exposure.net[j])) > 0
        ):
            _tighten_bound(region, j, 1.0, most / alone)


def _tighten_by_single_rows(region: Polytope) -> None:
    for row, limit in zip(*one_sided_rows(region), strict=True):
        used = np.flatnonzero(row)
        ends = np.where(row > 0, region.lower, region.upper)[used]
        slack = limit - row[used] @ ends if np.isfinite(ends).all() else np.inf
        slack += CONSTRAINT * (np.abs(row[used]) @ np.abs(ends))
        for j, end in zip(used.tolist(), ends.tolist(), strict=True):
            sign = float(np.sign(row[j]))
            if np.isfinite(slack) and (region.upper[j] if sign > 0 else -region.lower[j]) > _LOOSE:
                _tighten_bound(region, j, sign, sign * end + slack / abs(row[j]))


def _tighten_by_lp(region: Polytope, clock: Clock) -> None:
    lp = None
    for sign, bounds in ((-1.0, -region.lower), (1.0, region.upper)):
        for j in np.flatnonzero(bounds > _WORTH_AN_LP).tolist():
            if clock.should_stop():
                return
            lp = lp or RegionLP(region)
            _tighten_bound(region, j, sign, lp.maximum(sign * (np.arange(bounds.size) == j)))
