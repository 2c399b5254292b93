"""By how much a portfolio may pass a limit, since floating point cannot meet one exactly."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.model.exposure import Exposure, largest_by_scenario, scenario_of_rows
from bnc.model.measures import ConvexRisk
from bnc.model.risk import Tail
from bnc.model.tail_risks import VaR
from bnc.tolerances import CONSTRAINT, PART_OF_EQUATION, PART_OF_LIMIT, ROUNDING, SUM_ROUNDING


def limit_tolerance(terms: Floats, limit: float, is_equation: bool = False) -> float:
    """How far a sum may pass `limit`, given the magnitudes of its `terms`.

    It is small beside the terms and beside the limit. A limit of 0 has no size, so the smallest
    term stands in for it. Such a limit, or an equation, may leave no room to step back from it,
    so these also allow for the rounding in the sum.
    """
    total = float(terms.sum())
    scale = abs(limit) or float(terms[terms > 0].min(initial=np.inf))
    tolerance = min(CONSTRAINT * total, PART_OF_LIMIT * scale)
    rounding = SUM_ROUNDING * total
    if limit == 0 or (is_equation and abs(limit) <= ROUNDING * total):  # such as 0.1 + 0.2 − 0.3
        return max(tolerance, rounding)
    if is_equation:
        return max(tolerance, min(rounding, PART_OF_EQUATION * abs(limit)))
    return tolerance


def convex_risk_holds(risk: ConvexRisk, most: float, shares: Floats) -> bool:
    """Whether a convex risk is within `most`, to the tolerance of its terms."""
    excess = risk.excess(shares, most)
    return excess <= 0 or excess <= limit_tolerance(risk.terms(shares), most)


def var_holds(risk: VaR, most: float, shares: Floats) -> bool:
    """Whether each row outside the tail is within `most`, to a tolerance of that row's own.

    So no scenario lends its tolerance to another. A chance constraint's rows have their own limits.
    """
    exposure = risk.exposure
    assert isinstance(exposure, Exposure)
    losses = exposure.row_losses(shares)
    rows = enforced_rows(exposure, risk.tail, losses)
    rows = rows[losses[rows] > most]
    for row in rows[np.argsort(-losses[rows])]:
        terms = exposure.row_terms(shares, np.array([row]), np.ones(1))
        if losses[row] - most > limit_tolerance(terms, exposure.row_limit(row, most)):
            return False
    return True


def enforced_rows(exposure: Exposure, tail: Tail, row_losses: Floats) -> Ints:
    """The rows of the possible scenarios, without the worst ones that may exceed the VaR."""
    is_enforced = tail.masses > 0
    is_enforced[tail.ranking(largest_by_scenario(row_losses, exposure.starts))[:-1]] = False
    return np.flatnonzero(is_enforced[scenario_of_rows(exposure.starts, row_losses.size)])
