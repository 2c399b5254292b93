"""A VaR that is smoothed by skewed noise, for a descent from far away.

Symmetric noise that is very wide makes the figure grow with the square of a loss. A descent then
drops the contracts with rare, large losses, and never writes them again. With the noise's peak at
one end, the figure grows only in proportion to a loss, as a CVaR does.
"""

import math

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.smoothed_risk import SmoothedRisk
from bnc.kernels.smooth_quantile import smooth_quantile
from bnc.model.measures import Risk

_WIDTH_PER_DEVIATION = math.sqrt(18)  # of a right-angled triangle
_PEAK = 0.001  # how far the peak is from the end, as a part of the width


class SkewedVaR(SmoothedRisk):
    """Gives the smoothed VaR of (m,) scenario losses, and its derivative by each of them."""

    def __init__(self, risk: Risk, deviation: float) -> None:
        super().__init__(risk, deviation)
        self._ramp_width = _WIDTH_PER_DEVIATION * deviation

    def __call__(self, losses: Floats) -> tuple[float, Floats]:
        slopes = np.empty(losses.size)
        widths = math.sqrt(_PEAK) * self._ramp_width, self._ramp_width
        self._ramp_start = smooth_quantile(losses, self._weights, widths, self._ramp_start, slopes)
        return self._ramp_start + self._ramp_width / 3, slopes  # so that the noise has a mean of 0
