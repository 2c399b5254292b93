"""A VaR or CVaR of losses that are blurred by noise, which makes it smooth in the shares.

The noise is triangular. The smoothed VaR is the z with Σ p_i P(loss_i + noise > z) equal to the
tail's probability. So its gradient is a mean of the rows near z, and not the one row at z.
"""

import math
from copy import copy
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.smooth_quantile import smooth_quantile
from bnc.model.measures import Risk
from bnc.model.named_risks import NamedRisk

_WIDTH_PER_DEVIATION = math.sqrt(24)
_WITHIN_WEIGHTS = 1 - 1e-7  # so that the derivatives can be scaled to sum to 1 and make a valid cut
_USUAL_TAIL = 50  # scenarios


@dataclass(frozen=True)
class Scale:
    """The sizes of one risk, in units of loss, at a good portfolio."""

    bandwidth: float  # from the median loss to the VaR, and less for a long tail
    room: float  # from the median loss to the limit, or for the objective to its value

    @classmethod
    def of(cls, named: NamedRisk, shares: Floats) -> "Scale":
        risk = named.risk
        losses = named.risk.exposure.losses(shares)
        order = np.argsort(losses)
        median = losses[order[np.searchsorted(np.cumsum(risk.scenarios.weights()[order]), 0.5)]]
        top = risk.value(shares) if named.limit is None else named.limit
        room = float(top - median if top > median else losses.std() or abs(top) or 1.0)
        spread = float(risk.tail.value_at_risk(losses) - median)
        spread = spread if risk.kind == "cvar" and spread > 0 else room
        # More years need less smoothing, at the usual rate for a kernel estimate.
        return cls(spread / max(risk.tail.most_exceeding / _USUAL_TAIL, 1) ** 0.2, room)


class SmoothedRisk:
    """Gives the smoothed figure of (m,) scenario losses, and its derivative by each of them."""

    def __init__(self, risk: Risk, deviation: float) -> None:
        """`deviation` is the noise's standard deviation, in the units of the losses to come."""
        self._is_cvar = risk.kind == "cvar"
        self._width = _WIDTH_PER_DEVIATION * deviation
        self._weights = risk.scenarios.weights() / float(risk.confidence_level.tail_probability)
        self._weights *= _WITHIN_WEIGHTS
        self._shifts: Floats = np.zeros(self._weights.size)
        self._ramp_start = 0.0  # the last one found, as a guess at the next

    def heights(self, losses: Floats) -> Floats:
        """How far each loss is above the least that has any part in the figure."""
        self(losses)
        return losses + self._shifts - self._ramp_start

    def recentre(self, losses: Floats) -> None:
        """Shift each loss so that it would keep its present derivative if it lay on the VaR.

        This is the method of multipliers: repeated, it takes away the bias of smoothing a CVaR.
        """
        self._shifts = np.clip(self.heights(losses), 0.0, self._width) - self._width / 2

    def only(self, scenarios: Ints) -> "SmoothedRisk":
        """For the losses of these scenarios, with all others out of reach."""
        part = copy(self)
        part._weights = self._weights[scenarios]
        part._shifts = self._shifts[scenarios]
        return part

    def __call__(self, losses: Floats) -> tuple[float, Floats]:
        losses, width, slopes = losses + self._shifts, self._width, np.empty(losses.size)
        widths = width / math.sqrt(2), width  # which make the kernel's ramp symmetric
        self._ramp_start = smooth_quantile(losses, self._weights, widths, self._ramp_start, slopes)
        var = self._ramp_start + width / 2
        if not self._is_cvar:
            return var, slopes
        reached = np.flatnonzero(losses > self._ramp_start)
        excess = losses[reached] - var
        weights = self._weights[reached]
        overlap = np.maximum(0.5 - np.abs(excess) / width, 0.0)
        slopes[reached] = weights * np.where(excess > 0, 1 - 2 * overlap**2, 2 * overlap**2)
        mean_excess = np.maximum(excess, 0.0) + 2 / 3 * width * overlap**3
        return var + float((weights * mean_excess).sum()), slopes
