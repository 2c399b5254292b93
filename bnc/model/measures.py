"""Quantities as functions of the shares, in the user's units and on the original data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.accurate_sums import accurate_product
from bnc.model.exposure import ConvexExposure, Exposure, UserFunction, call_convex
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


class Noise(Protocol):
    """Triangular noise that is added to each loss, to smooth a quantile."""

    @property
    def width(self) -> float:
        """From its least value to its largest, in the units of the losses."""

    def ramp(self, losses: Floats, weights: Floats) -> tuple[float, Floats]:
        """The least loss that the noise can lift to the quantile above which the weights sum to 1,
        and that quantile's derivative by each loss."""


@dataclass(frozen=True, eq=False)
class Risk(_SumOfTerms):
    """A risk measure of the portfolio's losses. Twice the shares have twice the risk."""

    name: ClassVar[str]  # in a problem file
    label: ClassVar[str]  # in results

    scenarios: Scenarios  # for their probabilities
    exposure: Exposure | ConvexExposure

    def value(self, shares: Floats) -> float:
        """The risk at (n,) shares, in the units of the losses."""
        return self.of_losses(self.exposure.losses(shares))

    @abstractmethod
    def of_losses(self, losses: Floats) -> float:
        """The risk, given the (m,) losses of the scenarios."""

    @abstractmethod
    def less(self, amounts: Floats) -> Self:
        """The measure whose value is this one's less amounts · shares, for a ratio."""

    @abstractmethod
    def smoothed(self, losses: Floats, weights: Floats, noise: Noise) -> tuple[float, Floats]:
        """A smooth stand-in for `of_losses`, and its derivative by each loss.

        `weights` are those of `weights()`, for the scenarios that the `losses` belong to.
        """

    def weights(self) -> Floats:
        """(m,) how much each scenario may count. By default this is its probability."""
        return self.scenarios.weights()

    def bandwidth(self, losses: Floats, median: float, room: float) -> float:
        """The size that noise is measured against. `room` is from the median loss to the risk."""
        return room

    def standard_error(self, shares: Floats) -> float | None:
        """The sampling error of `value`. None if it has no formula, or too few scenarios."""
        return None

    def warnings(self) -> list[str]:
        """What looks unintended about its settings."""
        return []

    def identity(self) -> list[float]:
        """Numbers that tell it from other measures of the same losses. Checkpoints store them."""
        return list(self.name.encode())


class ConvexRisk(Risk):
    """A risk that is convex in the shares, so that cuts enforce it and prove its bound."""

    is_smooth: ClassVar[bool] = False  # if so, a descent finds where to take the cuts

    @abstractmethod
    def cut(self, shares: Floats) -> Floats:
        """(n,) g with g · shares equal to the risk, and g · x at most the risk of any shares x."""

    @abstractmethod
    def stand_alone(self) -> Floats:
        """(n,) each contract's risk alone, at a share of 1 or −1, is at most this in magnitude."""

    def excess(self, shares: Floats, most: float) -> float:
        """The most by which the risk at (n,) shares may be above `most`."""
        return self.value(shares) - most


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
        """divisor − numerator / rate, which is below 0 just where the ratio is above `rate` > 0."""
        earned = self.numerator.coefficients / rate
        if isinstance(self.divisor, Linear):
            return Linear(self.divisor.coefficients - earned)
        return self.divisor.less(earned)


Measure = Linear | Count | Distance | Convex | Risk | Ratio
