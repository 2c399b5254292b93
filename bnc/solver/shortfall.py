"""The one way in which a ratio is handled: as its shortfall at a rate.

shortfall = divisor − numerator / rate is below 0 just where the ratio is above the rate, and it is
a risk of the same kind as the divisor. So every method that minimises a risk can take it. `solve`
raises the rate until no shortfall is negative, and `recommend` fits the shortfall at the best rate.
"""

from bnc.model.measures import Ratio
from bnc.model.resolved_problem import ResolvedProblem


def at_rate(resolved: ResolvedProblem, rate: float) -> ResolvedProblem:
    """The problem of least shortfall at `rate` > 0. A problem without a ratio stays as it is."""
    ratio = resolved.objective
    if not isinstance(ratio, Ratio):
        return resolved
    return resolved.minimising(ratio.shortfall(rate), ratio.divisor_name)


def ratio_from(shortfall: float, numerator: float, rate: float) -> float | None:
    """The ratio of a portfolio with these figures. None unless both its parts are above 0."""
    divisor = shortfall + numerator / rate
    return numerator / divisor if numerator > 0 and divisor > 0 else None


def ratio_bound(least_shortfall: float, least_divisor: float, rate: float) -> float:
    """No ratio is above this, given bounds below every shortfall and every divisor (above 0)."""
    return rate * (1 + max(-least_shortfall, 0.0) / least_divisor)


def ratio_gap(ratio: float, bound: float) -> float | None:
    """How far `bound` is above `ratio`, as a part of it. None unless the ratio is above 0."""
    return bound / ratio - 1 if ratio > 0 else None
