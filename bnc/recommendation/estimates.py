"""A risk on new years, from the losses that each year had in a portfolio not fitted to it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.measures import Risk
from bnc.model.risk import deviations_by_year
from bnc.model.tail_risks import CVaR, TailRisk, VaR
from bnc.results.intervals import var_interval
from bnc.results.recommendation import COVERAGE, NewYears

_BLOCKS = 20  # of a dated series, in which bad days come together
# The folds share most of their years, so their errors are not independent. With this factor on
# the variance, the intervals have about their stated coverage in benchmarks/new_years.py.
_OVERLAP = 1.2


@dataclass(frozen=True, eq=False)
class Estimate:
    """One risk, measured on the test losses of several folds taken together."""

    risk: TailRisk  # whose scenarios are the tested ones
    losses: Floats
    is_dated: bool

    @classmethod
    def of(cls, risk: Risk, years: Ints, losses: Floats) -> "Estimate":
        """Measure `risk` on the `losses` in the scenarios of these `years`."""
        assert isinstance(risk, TailRisk)
        given = risk.scenarios
        weights = None
        if given.probabilities is not None:
            weights = given.probabilities[given.scenarios_of(years)]
            weights = weights / weights.sum() if weights.any() else None
        tested = Scenarios(np.empty((losses.size, 0)), (), weights, "", samples=given.samples)
        return cls(replace(risk, scenarios=tested), losses, is_dated=given.dates is not None)

    @cached_property
    def value(self) -> float:
        """The risk of the test losses."""
        return self.risk.of_losses(self.losses) + 0.0

    def new_years(self) -> NewYears:
        """The figure with its confidence interval."""
        low, high = self._interval(COVERAGE)
        return NewYears(value=self.value, low=low, high=high)

    def at_most(self, probability: float) -> float | None:
        """What the true figure stays within with this probability. None for too few years."""
        return self._interval(2 * probability - 1)[1]

    def error_of_difference(self, other: "Estimate") -> float:
        """The standard error of this figure less `other`, which is on the same years."""
        error = self._error(self._influences - other._influences)
        if isinstance(self.risk, CVaR):
            return error
        # Two VaRs that the same years exceed still differ by chance, by about one rank each.
        ranks = ((each._influences * self.risk.scenarios.weights()).max() for each in (self, other))
        return math.hypot(error, *ranks)

    def _interval(self, coverage: float) -> tuple[float | None, float | None]:
        risk = self.risk
        level = risk.confidence_level
        if isinstance(risk, VaR):
            return var_interval(self.losses, risk.scenarios, level, coverage, self._years)
        if risk.tail.most_exceeding == 0:
            return None, None
        # A mean of rare losses is skewed: most samples miss the worst, and look too sure. The
        # shift is the first term of the Edgeworth expansion of a studentised mean.
        by_year = deviations_by_year(self._influences, risk.scenarios)
        z = NormalDist().inv_cdf((1 + coverage) / 2)
        variance = (by_year**2).sum()
        skewness = float((by_year**3).sum() / (variance**1.5 or 1.0))
        shift = min(skewness * (2 * z * z + 1) / 6, z)
        error = math.sqrt(_OVERLAP) * self._error(self._influences)
        return self.value + (shift - z) * error, self.value + (shift + z) * error

    @cached_property
    def _exceeds(self) -> Floats:
        """1 for each scenario that is beyond the VaR, and 0 for the others."""
        exceeds = np.zeros(self.losses.size)
        exceeds[self.risk.tail.ranking(self.losses)[:-1]] = 1.0
        return exceeds

    @cached_property
    def _years(self) -> int | None:
        """How many independent, equally likely years would count the exceedances as exactly."""
        probability = float((self.risk.scenarios.weights() * self._exceeds).sum())
        error = self._error(self._exceeds)
        if not error:
            return None
        return max(round(probability * (1 - probability) / error**2 / _OVERLAP), 1)

    @cached_property
    def _influences(self) -> Floats:
        """Values by scenario whose mean has the sampling error of the figure."""
        risk = self.risk
        if isinstance(risk, CVaR):
            excess = np.maximum(self.losses - risk.tail.value_at_risk(self.losses), 0)
            return excess / float(risk.confidence_level.tail_probability)
        # An exceedance moves a VaR by the width of its interval over that of their probability.
        low, high = self._interval(COVERAGE)
        lowest = self.losses.min() if low is None else low
        highest = self.losses.max() if high is None else high
        z = NormalDist().inv_cdf((1 + COVERAGE) / 2)
        probability_width = 2 * z * self._error(self._exceeds)
        slope = (highest - lowest) / probability_width if probability_width else 0.0
        return self._exceeds * slope

    def _error(self, values: Floats) -> float:
        """The standard error of the mean of `values`."""
        by_year = deviations_by_year(values, self.risk.scenarios)
        variance = (by_year**2).sum()
        if self.is_dated:
            sums = np.array([block.sum() for block in np.array_split(by_year, _BLOCKS)])
            variance = max(variance, (sums**2).sum() * _BLOCKS / (_BLOCKS - 1))
        return math.sqrt(variance)
