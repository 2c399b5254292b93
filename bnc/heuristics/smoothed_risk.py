"""A VaR or CVaR of losses that are blurred by noise, which makes it smooth in the shares.

The noise is triangular. The smoothed VaR is the z with Σ p_i P(loss_i + noise > z) equal to the
tail's probability. So its gradient is a mean of the rows near z, and not the one row at z.
"""

import math

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.smooth_quantile import smooth_quantile
from bnc.model.measures import Risk

_WIDTH_PER_DEVIATION = math.sqrt(24)


class SmoothedRisk:
    """Gives the smoothed figure of (m,) scenario losses, and its derivative by each of them."""

    def __init__(self, risk: Risk, deviation: float) -> None:
        """`deviation` is the noise's standard deviation, in the units of the losses to come."""
        self._is_cvar, self._width = risk.kind == "cvar", _WIDTH_PER_DEVIATION * deviation
        self._weights = risk.scenarios.weights() / float(risk.confidence_level.tail_probability)
        self._ramp_start = 0.0  # the last one found, as a guess at the next

    def __call__(self, losses: Floats) -> tuple[float, Floats]:
        width, slopes = self._width, np.empty(losses.size)
        widths = width / math.sqrt(2), width  # which make the kernel's ramp symmetric
        self._ramp_start = smooth_quantile(losses, self._weights, widths, self._ramp_start, slopes)
        var = self._ramp_start + width / 2
        if not self._is_cvar:
            return var, slopes
        reached = np.flatnonzero(losses > self._ramp_start)
        excess, weights = losses[reached] - var, self._weights[reached]
        overlap = np.maximum(0.5 - np.abs(excess) / width, 0.0)
        slopes[reached] = weights * np.where(excess > 0, 1 - 2 * overlap**2, 2 * overlap**2)
        mean_excess = np.maximum(excess, 0.0) + 2 / 3 * width * overlap**3
        return var + float((weights * mean_excess).sum()), slopes
