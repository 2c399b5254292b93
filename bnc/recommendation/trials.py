"""One strategy's portfolios under one set of limits, and the limits to try next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.smoothed_risk import Scale
from bnc.model.named_risks import NamedRisk, risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.recommendation.estimates import Estimate
from bnc.recommendation.fitting import Fit
from bnc.recommendation.folds import Fold
from bnc.recommendation.strategies import Strategy
from bnc.tolerances import CONSTRAINT

Limits = tuple[float | None, ...]

# As parts of the distance from the median loss to the limit:
_NEAR_ENOUGH = 0.008  # so little may be left unused
_OUT_OF_REACH = 0.05  # a stand-in so far over its limit can go no lower
_LEAST_STRETCH = 0.75  # beside a cliff, the excess says little of how far to go
_MOST_ADDED = 0.3
_MARGIN = 0.002  # the first correction aims so far inside, and each later one twice as far


@dataclass(frozen=True, eq=False)
class Trial:
    """A strategy's portfolio for all the years, with the test of that strategy on the folds."""

    resolved: ResolvedProblem
    strategy: Strategy
    limits: Limits
    shares: Floats
    fits: Mapping[Fold, Fit]  # in the order of the folds
    assurance: float

    @cached_property
    def risks(self) -> list[NamedRisk]:
        return risks_of(self.resolved)

    @cached_property
    def objective(self) -> float:
        return self.resolved.objective.value(self.shares) + 0.0

    @cached_property
    def is_allowed(self) -> bool:
        """Whether it meets every constraint and rule on the given years."""
        return self.resolved.allows(self.shares)

    @cached_property
    def estimates(self) -> list[Estimate]:
        """For each risk. Empty if no fold was fitted."""
        return [pooled(named, n, self.fits) for n, named in enumerate(self.risks) if self.fits]

    @cached_property
    def excesses(self) -> list[float]:
        """By how much each risk is over its limit: on the given years, or on new ones at the
        assurance. It is −∞ for the objective."""
        excesses = []
        for number, (_, risk, limit) in enumerate(self.risks):
            if limit is None:
                excesses.append(-np.inf)
                continue
            values = [risk.value(self.shares)]
            if self.fits:
                estimate = self.estimates[number]
                most = estimate.at_most(self.assurance)
                values.append(float(estimate.losses.max()) if most is None else most)
            excesses.append(max(values) - limit - CONSTRAINT * risk.size(self.shares))
        return excesses

    @property
    def is_assured(self) -> bool:
        return self.is_allowed and max(self.excesses) <= 0

    def next_limits(self, scales: Sequence[Scale], corrections: int) -> Limits | None:
        """Limits that should leave no excess and no waste. None if these ones do already."""
        limits = list(self.limits)
        is_settled = True
        portfolios = [self.shares, *(fit.shares for fit in self.fits.values())]
        for number, (_, risk, stated) in enumerate(self.risks):
            limit = self.limits[number]
            excess = self.excesses[number]
            scale = scales[number]
            if stated is None or limit is None:
                continue
            stand_in = partial(self.strategy.stand_in, risk, scale)
            losses = max((risk.exposure.losses(shares) for shares in portfolios), key=stand_in)
            largest = stand_in(losses)
            is_slack = largest < limit - _NEAR_ENOUGH * scale.room
            may_rise = not is_slack and not (self.strategy.is_plain and limit >= stated)
            is_out_of_reach = largest > limit + _OUT_OF_REACH * scale.room
            if is_out_of_reach if excess > 0 else not may_rise:
                continue
            is_settled &= -_NEAR_ENOUGH * scale.room * 2 ** (corrections // 2) <= excess <= 0
            # The stand-in of the same losses, stretched about their median to just fit the limit.
            median = stated - scale.room
            aim = scale.room * (1 - _MARGIN * 2**corrections)
            stretch = max(aim / max(scale.room + excess, scale.room / 2), _LEAST_STRETCH)
            change = stand_in(median + stretch * (losses - median)) - largest
            limit = min(limit, largest) + change
            limits[number] = min(limit, stated) if self.strategy.is_plain else limit
        return None if is_settled else tuple(limits)


def limits_after(
    trials: Sequence[Trial], failed: Limits | None, scales: Sequence[Scale], corrections: int
) -> Limits | None:
    """What one strategy should try after its `trials`, and after any limits that `failed` to give
    a portfolio. None if it is done."""
    if not trials:
        return None
    last = trials[-1]
    if failed:
        return _between(failed, last.limits)
    limits = last.next_limits(scales, corrections)
    if limits is None or sum(limit is not None for limit in limits) > 1:
        return limits
    # A lone limit stays between the highest that held and the lowest that did not.
    held = max((trial.limits for trial in trials if trial.is_assured), default=None)
    broke = min((trial.limits for trial in trials if not trial.is_assured), default=None)
    is_outside = held and broke and held < broke and not held < limits < broke
    return _between(held, broke) if held and broke and is_outside else limits


def _between(these: Limits, those: Limits) -> Limits:
    pairs = zip(these, those, strict=True)
    return tuple(None if a is None or b is None else (a + b) / 2 for a, b in pairs)


def pooled(named: NamedRisk, number: int, fits: Mapping[Fold, Fit]) -> Estimate:
    """The risk at this place of `risks_of`, on the test years of all these folds."""
    years = np.concatenate([fold.tested for fold in fits])
    losses = np.concatenate([fit.test_losses[number] for fit in fits.values()])
    return Estimate.of(named.risk, years, losses)


def first_limits(
    strategy: Strategy, risks: Sequence[NamedRisk], scales: Sequence[Scale], shares: Floats
) -> Limits:
    """On the stand-ins: those that leave `shares` as much room as the stated limits do.

    The stand-in of a portfolio with losses far beyond its VaR says nothing, so it is capped.
    """
    limits = []
    for (_, risk, limit), scale in zip(risks, scales, strict=True):
        if limit is not None and not strategy.is_plain:
            added = strategy.stand_in(risk, scale, risk.exposure.losses(shares)) - risk.value(
                shares
            )
            limit += min(added, _MOST_ADDED * scale.room)
        limits.append(limit)
    return tuple(limits)
