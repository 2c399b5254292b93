"""A risk of losses that are blurred by triangular noise, which makes it smooth in the shares.

Each measure has its own formula, in `Risk.smoothed`. The noise that it is given is made here.
"""

import math
from copy import copy
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.smooth_quantile import smooth_quantile
from bnc.model.measures import Risk
from bnc.model.named_risks import NamedRisk
from bnc.model.tail_risks import TailRisk

_WIDTH_PER_DEVIATION = math.sqrt(24)
_WITHIN_WEIGHTS = 1 - 1e-7  # so that the derivatives can be scaled to sum to 1 and make a valid cut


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
        return cls(risk.bandwidth(losses, float(median), room), room)


class SmoothedRisk:
    """Gives the smoothed figure of (m,) scenario losses, and its derivative by each of them."""

    def __init__(self, risk: Risk, deviation: float) -> None:
        """`deviation` is the noise's standard deviation, in the units of the losses to come."""
        self._risk = risk
        self.width = _WIDTH_PER_DEVIATION * deviation
        self._weights = risk.weights() * _WITHIN_WEIGHTS
        self._shifts: Floats = np.zeros(self._weights.size)
        self._ramp_start = 0.0  # the last one found, as a guess at the next

    def heights(self, losses: Floats) -> Floats:
        """How far each loss is above the least that has any part in the figure."""
        if not isinstance(self._risk, TailRisk):  # every loss has a part in it
            return np.full(losses.size, np.inf)
        self(losses)
        return losses + self._shifts - self._ramp_start

    def recentre(self, losses: Floats) -> None:
        """Shift each loss so that it would keep its present derivative if it lay on the VaR.

        This is the method of multipliers: repeated, it takes away the bias of smoothing a CVaR.
        """
        self._shifts = np.clip(self.heights(losses), 0.0, self.width) - self.width / 2

    def only(self, scenarios: Ints) -> "SmoothedRisk":
        """For the losses of these scenarios, with all others out of reach."""
        part = copy(self)
        part._weights = self._weights[scenarios]
        part._shifts = self._shifts[scenarios]
        return part

    def __call__(self, losses: Floats) -> tuple[float, Floats]:
        return self._risk.smoothed(losses + self._shifts, self._weights, noise=self)

    def ramp(self, losses: Floats, weights: Floats) -> tuple[float, Floats]:
        """See `Noise.ramp`."""
        slopes = np.empty(losses.size)
        widths = self.width / math.sqrt(2), self.width  # which make the kernel's ramp symmetric
        self._ramp_start = smooth_quantile(losses, weights, widths, self._ramp_start, slopes)
        return self._ramp_start, slopes
