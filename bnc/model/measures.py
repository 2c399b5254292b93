"""Quantities as functions of the shares, in the user's units and on the original data."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.data.scenarios import Scenarios
from bnc.model.exposure import (
    ConvexExposure,
    Exposure,
    UserFunction,
    call_convex,
    largest_by_scenario,
)
from bnc.model.risk import ConfidenceLevel, Tail, conditional_value_at_risk, cvar_standard_error


@dataclass(frozen=True, eq=False)
class Linear:
    """A share-weighted sum, such as the premium or the expected loss."""

    coefficients: Floats

    def value(self, shares: Floats) -> float:
        """The sum at (n,) shares, in the units of the coefficients."""
        return float(self.coefficients @ shares)

    def size(self, shares: Floats) -> float:
        """The magnitude of the terms in `value`, which sets its rounding error."""
        return float(np.abs(self.coefficients) @ np.abs(shares))


@dataclass(frozen=True, eq=False)
class Count:
    """How many of the groups hold a contract with a share other than 0."""

    groups: tuple[Ints, ...]

    def value(self, shares: Floats) -> float:
        """The count at (n,) shares."""
        return float(sum(shares[group].any() for group in self.groups))

    def size(self, shares: Floats) -> float:
        """0, as a count has no rounding error."""
        return 0.0


@dataclass(frozen=True, eq=False)
class Distance:
    """Σ weight · |share − centre|: the turnover from the book in force, or the gross share."""

    weights: Floats  # none is negative
    centre: Floats

    def value(self, shares: Floats) -> float:
        """The sum at (n,) shares, in the units of the weights."""
        return float(self.weights @ np.abs(shares - self.centre))

    def size(self, shares: Floats) -> float:
        """The magnitude of the terms in `value`, which sets its rounding error."""
        return float(self.weights @ (np.abs(shares) + np.abs(self.centre)))


@dataclass(frozen=True, eq=False)
class Convex:
    """An objective given as a user's convex function of the shares."""

    function: UserFunction

    def value(self, shares: Floats) -> float:
        """The function's value at (n,) shares."""
        return float(call_convex(self.function, shares, ())[0])

    def subgradient(self, shares: Floats) -> Floats:
        """The function's (n,) subgradient at (n,) shares."""
        return call_convex(self.function, shares, ())[1]

    def size(self, shares: Floats) -> float:
        """The magnitude of `value`, which sets its rounding error."""
        return abs(self.value(shares))


@dataclass(frozen=True, eq=False)
class Risk:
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

    def size(self, shares: Floats) -> float:
        """The magnitude of the terms in `value`, which sets its rounding error."""
        ranking = self.tail.ranking(self.exposure.losses(shares))
        worst = (
            self.exposure.size(shares, ranking[0]) / ranking.size if self.kind == "cvar" else 0.0
        )
        return max(self.exposure.size(shares, ranking[-1]), worst)

    def standard_error(self, shares: Floats) -> float | None:
        """Of a CVaR, in the units of the losses. None for a VaR, or with too few scenarios."""
        if self.kind != "cvar":
            return None
        return cvar_standard_error(
            self.exposure.losses(shares), self.scenarios, self.confidence_level
        )


@dataclass(frozen=True, eq=False)
class Ratio:
    """A linear quantity over a risk or another linear one, such as the return on capital."""

    numerator: Linear
    divisor: Linear | Risk
    numerator_name: str
    divisor_name: str

    def value(self, shares: Floats) -> float:
        """The ratio at (n,) shares. NaN where the divisor is not above 0."""
        divisor = self.divisor.value(shares)
        return self.numerator.value(shares) / divisor if divisor > 0 else math.nan

    def size(self, shares: Floats) -> float:
        """The magnitude of `value`, which sets its rounding error."""
        return abs(self.value(shares))

    def shortfall(self, rate: float) -> Linear | Risk:
        """divisor − numerator / rate, which is below 0 just where the ratio is above `rate` > 0.

        A risk moves with a certain amount, so this is again a risk of the same kind.
        """
        earned, divisor = self.numerator.coefficients / rate, self.divisor
        if isinstance(divisor, Linear):
            return Linear(divisor.coefficients - earned)
        assert isinstance(divisor.exposure, Exposure)
        return replace(divisor, exposure=divisor.exposure.less(earned))


Measure = Linear | Count | Distance | Convex | Risk | Ratio
