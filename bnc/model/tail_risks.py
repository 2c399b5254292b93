"""VaR and CVaR: the risk measures that sit at a confidence level in the tail of the losses."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.matrices import column_ranges
from bnc.model.exposure import Exposure, largest_by_scenario
from bnc.model.measures import ConvexRisk, Noise, Risk
from bnc.model.risk import ConfidenceLevel, Tail, conditional_value_at_risk, cvar_standard_error
from bnc.tolerances import ROUNDING

_USUAL_TAIL = 50  # scenarios


@dataclass(frozen=True, eq=False)
class TailRisk(Risk):
    """A weighted mean of the worst scenarios' losses, which a linear model can state.

    It never falls when a loss rises, and a sure amount that is added to every loss is added to it.
    """

    confidence_level: ConfidenceLevel

    @cached_property
    def tail(self) -> Tail:
        """Which sets of scenarios may exceed the VaR."""
        return self.confidence_level.tail(self.scenarios)

    def weights(self) -> Floats:
        """(m,) each scenario's probability, as a part of the tail's."""
        return self.scenarios.weights() / float(self.confidence_level.tail_probability)

    @abstractmethod
    def weighted_scenarios(self, shares: Floats) -> tuple[Ints, Floats]:
        """The scenarios whose mean loss is `value`, and their weights in that mean."""

    def of_rows(self, row_losses: Floats) -> float:
        """The risk, given the (rows,) losses of `Exposure.row_losses`."""
        assert isinstance(self.exposure, Exposure)
        return self.of_losses(largest_by_scenario(row_losses, self.exposure.starts))

    def terms(self, shares: Floats) -> Floats:
        """The magnitude of each contract's term in `value`. A scenario counts by its weight."""
        return self.exposure.terms(shares, *self.weighted_scenarios(shares))

    def stand_alone(self) -> Floats:
        """(n,) each contract's largest loss or gain, which no mean of its losses can pass."""
        exposure = self.exposure
        assert isinstance(exposure, Exposure)
        extremes = np.abs(column_ranges(exposure.matrix) - exposure.net)
        return extremes.max(axis=0) * exposure.selected

    def less(self, amounts: Floats) -> Self:
        assert isinstance(self.exposure, Exposure)
        return replace(self, exposure=self.exposure.less(amounts))

    def bandwidth(self, losses: Floats, median: float, room: float) -> float:
        # More years need less smoothing, at the usual rate for a kernel estimate.
        return room / float(max(self.tail.most_exceeding / _USUAL_TAIL, 1) ** 0.2)

    def warnings(self) -> list[str]:
        return self.confidence_level.warnings(self.scenarios)

    def identity(self) -> list[float]:
        tail_probability = float(self.confidence_level.tail_probability)
        return [isinstance(self, VaR), tail_probability, self.tail.budget]

    def as_cvar(self) -> "CVaR":
        """The CVaR of the same losses at the same confidence level."""
        return CVaR(self.scenarios, self.exposure, self.confidence_level)


class VaR(TailRisk):
    """The Value-at-Risk. It is not convex, so it is enforced by branching on scenarios."""

    name = "var"
    label = "VaR"

    def of_losses(self, losses: Floats) -> float:
        return self.tail.value_at_risk(losses)

    def weighted_scenarios(self, shares: Floats) -> tuple[Ints, Floats]:
        return self.tail.ranking(self.exposure.losses(shares))[-1:], np.ones(1)

    def smoothed(self, losses: Floats, weights: Floats, noise: Noise) -> tuple[float, Floats]:
        """The z with Σ p_i P(loss_i + noise > z) equal to the tail's probability.

        So its gradient is a mean of the rows near z, and not the one row at z.
        """
        ramp_start, slopes = noise.ramp(losses, weights)
        return ramp_start + noise.width / 2, slopes


class CVaR(TailRisk, ConvexRisk):
    """The conditional Value-at-Risk of Rockafellar and Uryasev."""

    name = "cvar"
    label = "CVaR"

    def of_losses(self, losses: Floats) -> float:
        return conditional_value_at_risk(losses, self.scenarios, self.confidence_level, self.tail)

    def weighted_scenarios(self, shares: Floats) -> tuple[Ints, Floats]:
        ranking = self.tail.ranking(self.exposure.losses(shares))
        weights = self.weights()[ranking]
        weights[-1] = max(1 - weights[:-1].sum(), 0.0)
        return ranking, weights

    def cut(self, shares: Floats) -> Floats:
        return self.exposure.subgradient(shares, *self.weighted_scenarios(shares))

    def excess(self, shares: Floats, most: float) -> float:
        """Gains and losses in the tail can cancel, and then the rounding of their probabilities
        counts. The tolerance of a limit of 0 already allows for that."""
        losses = self.exposure.losses(shares)
        largest_gain = max(-self.tail.value_at_risk(losses), 0.0) if most else 0.0
        return self.of_losses(losses) + 2 * ROUNDING * largest_gain - most

    def smoothed(self, losses: Floats, weights: Floats, noise: Noise) -> tuple[float, Floats]:
        """The smoothed VaR, and the weighted mean by which loss + noise exceeds it."""
        ramp_start, slopes = noise.ramp(losses, weights)
        width = noise.width
        var = ramp_start + width / 2
        reached = np.flatnonzero(losses > ramp_start)
        excess = losses[reached] - var
        weights = weights[reached]
        overlap = np.maximum(0.5 - np.abs(excess) / width, 0.0)
        slopes[reached] = weights * np.where(excess > 0, 1 - 2 * overlap**2, 2 * overlap**2)
        mean_excess = np.maximum(excess, 0.0) + 2 / 3 * width * overlap**3
        return var + float((weights * mean_excess).sum()), slopes

    def bandwidth(self, losses: Floats, median: float, room: float) -> float:
        """Smoothing acts near the VaR, so the distance to that counts in place of the room."""
        spread = self.tail.value_at_risk(losses) - median
        return super().bandwidth(losses, median, spread if spread > 0 else room)

    def standard_error(self, shares: Floats) -> float | None:
        losses = self.exposure.losses(shares)
        return cvar_standard_error(losses, self.scenarios, self.confidence_level)
