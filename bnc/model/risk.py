"""Risk measures, and the exact arithmetic of how many scenarios may exceed a VaR."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.errors import InputError, require_number
from bnc.inputs.tables.scenarios import Scenarios

# Unequal probabilities become whole numbers that sum exactly in floats (below 2**53).
_CERTAINTY = 10**15
# Sums of probabilities within 1e-12 of the tail's count as equal to it.
_SAME_PROBABILITY = 1000


@dataclass(frozen=True)
class ConfidenceLevel:
    """Where in the tail a risk measure sits, given as a confidence or as a return period."""

    confidence: float | None = None
    return_period: float | None = None

    def __post_init__(self) -> None:
        if (self.confidence is None) == (self.return_period is None):
            raise InputError(
                "give exactly one of confidence (such as 0.995) and return_period (such as 200)."
            )
        if self.confidence is not None:
            confidence = require_number(self.confidence, "confidence", 0.995)
            if not 0 < confidence < 1:
                meant = f"{confidence / 100:.10g} for {confidence:g}%"
                raise InputError(
                    f"confidence is {confidence:g}, but must lie strictly between 0 and 1. "
                    f"Write {meant if 1 < confidence < 100 else '0.995 for 99.5%'}."
                )
            object.__setattr__(self, "confidence", confidence)
        else:
            years = require_number(self.return_period, "return_period", 200)
            if not 1 < years < math.inf:
                raise InputError(
                    f"return_period is {years:g}, but must be a finite number above 1. "
                    "Write 200 for the 1-in-200 loss."
                )
            object.__setattr__(self, "return_period", years)

    def __str__(self) -> str:
        if self.confidence is not None:
            return f"{100 * self.confidence:.10g}%"
        return f"1-in-{self.return_period:.10g}"

    @property
    def tail_probability(self) -> Fraction:
        """1 − confidence, or 1 / return_period, as an exact fraction."""
        if self.confidence is not None:
            return 1 - _intended(self.confidence)
        return 1 / _intended(self.return_period or 1)

    def tail(self, scenarios: Scenarios) -> "Tail":
        """Which sets of these scenarios may exceed the VaR."""
        if scenarios.probabilities is None:
            masses = np.ones(len(scenarios), dtype=np.int64)
            whole = len(scenarios)
            slack = 0
        else:
            masses = np.rint(scenarios.probabilities * _CERTAINTY).astype(np.int64)
            whole = _CERTAINTY
            slack = _SAME_PROBABILITY + len(scenarios)
        if self.confidence is not None:  # P(loss > VaR) ≤ 1 − b
            budget = math.floor(self.tail_probability * whole) + slack
        else:  # P(loss > VaR) < 1/R
            budget = math.ceil(self.tail_probability * whole) - 1 - slack
        budget = min(max(budget, 0), int(masses.sum()) - 1)
        unit = int(np.gcd.reduce(masses))
        return Tail((masses // unit).astype(np.float64), float(budget // unit))

    def warnings(self, scenarios: Scenarios) -> list[str]:
        """What looks unintended: too few scenarios, or 0.05 written for 0.95."""
        found = []
        if self.tail(scenarios).most_exceeding == 0:
            ratio = 1 / self.tail_probability
            needed = math.ceil(ratio) if self.confidence else math.floor(ratio) + 1
            found.append(
                f"Too few scenarios for the {self} VaR: none of the {len(scenarios):,} may "
                "exceed it (k = 0), so it is simply the largest loss. It needs "
                f"at least {needed:,} equally likely scenarios."
            )
        if self.confidence is not None and self.confidence <= 0.1:
            found.append(
                f"A confidence of {self.confidence:g} is about the best years, not the worst. "
                f"For the worst {self} of them, write {1 - self.confidence:.10g}."
            )
        return found


@lru_cache(maxsize=256)
def _intended(number: float) -> Fraction:
    """The fraction that a float stands for: 9/10 for 0.9, and 2/3 for 1 − 1/3."""
    simple = Fraction(number).limit_denominator(10**7)
    if simple not in (0, 1) and abs(float(simple) - number) <= 2 * math.ulp(number):
        return simple
    return Fraction(repr(number))


@dataclass(frozen=True, eq=False)
class Tail:
    """The rule for which scenarios may exceed a VaR: their masses sum to at most the budget.

    Masses are probabilities scaled to whole numbers, so every comparison is exact. For equal
    probabilities they are 1 and the budget is k.
    """

    masses: Floats
    budget: float

    @cached_property
    def most_exceeding(self) -> int:
        """The largest number of possible scenarios that fit in the budget."""
        lightest_first = np.sort(self.masses[self.masses > 0])
        return int(np.searchsorted(np.cumsum(lightest_first), self.budget, side="right"))

    @cached_property
    def _candidates(self) -> int:
        return self.most_exceeding + int(np.count_nonzero(self.masses == 0)) + 1

    def ranking(self, losses: Floats) -> Ints:
        """The worst scenarios, worst first. The last one sets the VaR; the others may exceed it."""
        top = largest(losses, self._candidates)
        return top[: np.searchsorted(np.cumsum(self.masses[top]), self.budget, side="right") + 1]

    def value_at_risk(self, losses: Floats) -> float:
        """The VaR of (scenarios,) losses, in their units."""
        return float(losses[self.ranking(losses)[-1]])


def largest(values: Floats, count: int) -> Ints:
    """The positions of the `count` largest values, largest first."""
    count = min(count, values.size)
    top = np.argpartition(values, values.size - count)[values.size - count :]
    return top[np.argsort(-values[top], kind="stable")]


def conditional_value_at_risk(
    losses: Floats,
    scenarios: Scenarios,
    confidence_level: ConfidenceLevel,
    tail: Tail | None = None,
) -> float:
    """Rockafellar and Uryasev's CVaR: VaR + E(loss − VaR)⁺ / the tail's probability."""
    var = (tail or confidence_level.tail(scenarios)).value_at_risk(losses)
    excess = (scenarios.weights() * np.maximum(losses - var, 0)).sum()
    return var + float(excess) / float(confidence_level.tail_probability)


def cvar_standard_error(
    losses: Floats, scenarios: Scenarios, confidence_level: ConfidenceLevel
) -> float | None:
    """The asymptotic standard error of a CVaR. None if no scenario exceeds the VaR.

    The estimate's influence function is (loss − VaR)⁺ / (1 − β). For equal probabilities its
    variance is the (σ_β² + β(CVaR − VaR)²) / (1 − β) of Huang and Subramanian's Theorem 3.
    """
    tail = confidence_level.tail(scenarios)
    if tail.most_exceeding == 0:
        return None
    excess = np.maximum(losses - tail.value_at_risk(losses), 0)
    return standard_error_of_mean(excess / float(confidence_level.tail_probability), scenarios)


def standard_error_of_mean(values: Floats, scenarios: Scenarios) -> float | None:
    """Of the weighted mean of (scenarios,) `values`, in their units. None for a single year.

    A year is one independent draw. Its samples share its events, so they are summed first.
    """
    if scenarios.years < 2:
        return None
    return math.sqrt((deviations_by_year(values, scenarios) ** 2).sum())


def deviations_by_year(values: Floats, scenarios: Scenarios) -> Floats:
    """(years,) what each year adds to the weighted mean of `values`, beyond an average year."""
    weights = scenarios.weights()
    deviations = weights * (values - (weights * values).sum())
    return deviations.reshape(scenarios.years, -1).sum(axis=1)
