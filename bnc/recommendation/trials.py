"""One strategy's portfolios under one set of limits, and the limits to try next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.smoothed_risk import Scale
from bnc.model.limit_tolerance import limit_tolerance
from bnc.model.named_risks import NamedRisk, risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.recommendation.estimates import Estimate
from bnc.recommendation.fitting import Fit
from bnc.recommendation.folds import Fold
from bnc.recommendation.strategies import Strategy

Limits = tuple[float | None, ...]
"""A limit on the stand-in of each of `risks_of`. The objective has None."""

# As parts of the distance from the median loss to the limit:
_NEAR_ENOUGH = 0.008  # so little may be left unused
_OUT_OF_REACH = 0.05  # a stand-in so far over its limit can go no lower
_MOST_ADDED = 0.3  # to a stated limit, for the first limit on its stand-in
_MARGIN = 0.002  # the first correction aims so far inside, and each later one twice as far

_LEAST_STRETCH = 0.75  # where the risk jumps, the excess says little of how far to go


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
        """Each risk on new years. The list is empty if no fold was fitted."""
        if not self.fits:
            return []
        return [pooled(named, number, self.fits) for number, named in enumerate(self.risks)]

    @cached_property
    def excesses(self) -> list[float]:
        """By how much each risk is over its limit. It is −∞ for the objective.

        The worse of two figures counts: that on the given years, and that assured on new ones.
        """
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
            excesses.append(max(values) - limit - limit_tolerance(risk.terms(self.shares), limit))
        return excesses

    @property
    def is_assured(self) -> bool:
        """Whether it is allowed, and its limits hold on new years too."""
        return self.is_allowed and max(self.excesses) <= 0

    def next_limits(self, scales: Sequence[Scale], corrections: int) -> Limits | None:
        """Find limits that should leave no excess and no waste. None if these ones do already."""
        limits = list(self.limits)
        is_settled = True
        for number, scale in enumerate(scales):
            corrected = self._corrected_limit(number, scale, corrections)
            if corrected is None:
                continue
            limits[number] = corrected
            may_be_unused = _NEAR_ENOUGH * scale.room * 2 ** (corrections // 2)
            is_settled &= -may_be_unused <= self.excesses[number] <= 0
        return None if is_settled else tuple(limits)

    def _corrected_limit(self, number: int, scale: Scale, corrections: int) -> float | None:
        """The next limit on one risk's stand-in. None if moving it would not help."""
        _, risk, stated = self.risks[number]
        limit = self.limits[number]
        if stated is None or limit is None:
            return None
        excess = self.excesses[number]
        stand_in = partial(self.strategy.stand_in, risk, scale)
        portfolios = [self.shares, *(fit.shares for fit in self.fits.values())]
        losses = max((risk.exposure.losses(shares) for shares in portfolios), key=stand_in)
        largest = stand_in(losses)
        if excess > 0:
            is_out_of_reach = largest > limit + _OUT_OF_REACH * scale.room
            can_move = not is_out_of_reach
        else:
            is_slack = largest < limit - _NEAR_ENOUGH * scale.room
            is_at_stated_limit = self.strategy.is_plain and limit >= stated
            can_move = not (is_slack or is_at_stated_limit)
        if not can_move:
            return None
        # Stretch the same losses about their median to just fit, and see how the stand-in changes.
        median = stated - scale.room
        aim = scale.room * (1 - _MARGIN * 2**corrections)
        stretch = max(aim / max(scale.room + excess, scale.room / 2), _LEAST_STRETCH)
        change = stand_in(median + stretch * (losses - median)) - largest
        corrected = min(limit, largest) + change
        return min(corrected, stated) if self.strategy.is_plain else corrected


def limits_after(
    trials: Sequence[Trial], failed: Limits | None, scales: Sequence[Scale], corrections: int
) -> Limits | None:
    """Choose the limits that one strategy tries after its `trials`. None if it is done.

    `failed` are the limits that were tried last, if they gave no portfolio.
    """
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
    if held is None or broke is None:
        return limits
    leaves_bracket = held < broke and not held < limits < broke
    return _between(held, broke) if leaves_bracket else limits


def _between(these: Limits, those: Limits) -> Limits:
    pairs = zip(these, those, strict=True)
    return tuple(None if a is None or b is None else (a + b) / 2 for a, b in pairs)


def pooled(named: NamedRisk, number: int, fits: Mapping[Fold, Fit]) -> Estimate:
    """Estimate the risk at place `number` of `risks_of`, on the test years of all these folds."""
    years = np.concatenate([fold.tested for fold in fits])
    losses = np.concatenate([fit.test_losses[number] for fit in fits.values()])
    return Estimate.of(named.risk, years, losses)


def first_limits(
    strategy: Strategy, risks: Sequence[NamedRisk], scales: Sequence[Scale], shares: Floats
) -> Limits:
    """Set limits on the stand-ins that leave `shares` as much room as the stated limits do.

    The stand-in of a portfolio with losses far beyond its VaR says nothing, so it is capped.
    """
    limits = []
    for (_, risk, limit), scale in zip(risks, scales, strict=True):
        if limit is not None and not strategy.is_plain:
            losses = risk.exposure.losses(shares)
            added = strategy.stand_in(risk, scale, losses) - risk.value(shares)
            limit += min(added, _MOST_ADDED * scale.room)
        limits.append(limit)
    return tuple(limits)
