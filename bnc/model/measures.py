"""Quantities as functions of the shares, in the user's units and on the original data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.accurate_sums import accurate_product
from bnc.model.exposure import (
    ConvexExposure,
    Exposure,
    UserFunction,
    call_convex,
    largest_by_scenario,
)
from bnc.model.risk import ConfidenceLevel, Tail, conditional_value_at_risk, cvar_standard_error
from bnc.tolerances import CANCELLATION


class _SumOfTerms(ABC):
    """A quantity whose rounding error follows from the terms that it is summed from."""

    @abstractmethod
    def terms(self, shares: Floats) -> Floats:
        """The magnitude of each term in the value at (n,) shares."""

    def size(self, shares: Floats) -> float:
        """The magnitude of all the terms together."""
        return float(self.terms(shares).sum())


@dataclass(frozen=True, eq=False)
class Linear(_SumOfTerms):
    """A share-weighted sum, such as the premium or the expected loss."""

    coefficients: Floats

    def value(self, shares: Floats) -> float:
        """The sum at (n,) shares, in the units of the coefficients."""
        value = float(self.coefficients @ shares)
        if abs(value) < CANCELLATION * self.size(shares):
            return float(accurate_product(self.coefficients[None], shares)[0])
        return value

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of each contract's term in `value`."""
        return np.abs(self.coefficients * shares)


@dataclass(frozen=True, eq=False)
class Count(_SumOfTerms):
    """How many of the groups hold a contract with a share other than 0."""

    groups: tuple[Ints, ...]

    def value(self, shares: Floats) -> float:
        """The count at (n,) shares."""
        return float(sum(shares[group].any() for group in self.groups))

    def terms(self, shares: Floats) -> Floats:
        """No terms, as a count has no rounding error."""
        return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Distance(_SumOfTerms):
    """Σ weight · |share − centre|: the turnover from the book in force, or the gross share."""

    weights: Floats  # none is negative
    centre: Floats

    def value(self, shares: Floats) -> float:
        """The sum at (n,) shares, in the units of the weights."""
        return float(self.weights @ np.abs(shares - self.centre))

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of each contract's term in `value`, before the centre cancels it."""
        return self.weights * (np.abs(shares) + np.abs(self.centre))


@dataclass(frozen=True, eq=False)
class Convex(_SumOfTerms):
    """An objective given as a user's convex function of the shares."""

    function: UserFunction

    def value(self, shares: Floats) -> float:
        """The function's value at (n,) shares."""
        return float(call_convex(self.function, shares, ())[0])

    def subgradient(self, shares: Floats) -> Floats:
        """The function's (n,) subgradient at (n,) shares."""
        return call_convex(self.function, shares, ())[1]

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of `value`, as a single term."""
        return np.abs([self.value(shares)])


@dataclass(frozen=True, eq=False)
class Risk(_SumOfTerms):
    """A VaR or CVaR of the portfolio's losses, at one confidence level."""

    kind: str  # "var" or "cvar"
    confidence_level: ConfidenceLevel
    scenarios: Scenarios  # for their probabilities
    exposure: Exposure | ConvexExposure

    @cached_property
    def tail(self) -> Tail:
        """Which sets of scenarios may exceed the VaR."""
        return self.confidence_level.tail(self.scenarios)

    def value(self, shares: Floats) -> float:
        """The VaR or CVaR at (n,) shares, in the units of the losses."""
        return self.of_losses(self.exposure.losses(shares))

    def of_rows(self, row_losses: Floats) -> float:
        """The VaR or CVaR, given the (rows,) losses of `Exposure.row_losses`."""
        assert isinstance(self.exposure, Exposure)
        return self.of_losses(largest_by_scenario(row_losses, self.exposure.starts))

    def of_losses(self, losses: Floats) -> float:
        """The VaR or CVaR, given the (m,) losses of the scenarios."""
        if self.kind == "cvar":
            return conditional_value_at_risk(
                losses, self.scenarios, self.confidence_level, self.tail
            )
        return self.tail.value_at_risk(losses)

    def weighted_scenarios(self, shares: Floats) -> tuple[Ints, Floats]:
        """The scenarios whose mean loss is `value`, and their weights in that mean."""
        ranking = self.tail.ranking(self.exposure.losses(shares))
        if self.kind == "var":
            return ranking[-1:], np.ones(1)
        weights = self.scenarios.weights()[ranking] / float(self.confidence_level.tail_probability)
        weights[-1] = max(1 - weights[:-1].sum(), 0.0)
        return ranking, weights

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of each contract's term in `value`. A scenario counts by its weight."""
        return self.exposure.terms(shares, *self.weighted_scenarios(shares))

    def standard_error(self, shares: Floats) -> float | None:
        """Of a CVaR, in the units of the losses. None for a VaR, or with too few scenarios."""
        if self.kind != "cvar":
            return None
        return cvar_standard_error(
            self.exposure.losses(shares), self.scenarios, self.confidence_level
        )


@dataclass(frozen=True, eq=False)
class Ratio(_SumOfTerms):
    """A linear quantity over a risk or another linear one, such as the return on capital."""

    numerator: Linear
    divisor: Linear | Risk
    numerator_name: str
    divisor_name: str

    def value(self, shares: Floats) -> float:
        """The ratio at (n,) shares. NaN where the divisor is not above 0."""
        divisor = self.divisor.value(shares)
        return self.numerator.value(shares) / divisor if divisor > 0 else math.nan

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of `value`, as a single term."""
        return np.abs([self.value(shares)])

    def shortfall(self, rate: float) -> Linear | Risk:
        """divisor − numerator / rate, which is below 0 just where the ratio is above `rate` > 0.

        A risk moves with a certain amount, so this is again a risk of the same kind.
        """
        earned = self.numerator.coefficients / rate
        divisor = self.divisor
        if isinstance(divisor, Linear):
            return Linear(divisor.coefficients - earned)
        assert isinstance(divisor.exposure, Exposure)
        return replace(divisor, exposure=divisor.exposure.less(earned))


Measure = Linear | Count | Distance | Convex | Risk | Ratio
