"""Gradual non-convexification (Xi, Coleman, Li and Tayal).

The step function in P(loss > α) is replaced by a ramp of width γ, so wide at first that the
problem is nearly convex, and narrower in each stage. The paper's exact penalty on the smoothed
constraint is what solving that constraint for α gives, which needs no penalty parameter. Widths
are relative to the spread of the losses, so the scale of the data plays no part.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.core.run import Run
from bnc.heuristics.smooth_descent import SmoothDescent
from bnc.kernels.smooth_quantile import smooth_quantile

_WIDTHS = np.geomspace(8, 0.01, 18)  # γ
_FINE = 0.002  # 1/√λ
_ITERATIONS = 60


def gradual_non_convexification(run: Run) -> Floats:
    descent = SmoothDescent(run)
    tail = descent.chance.tail
    weights = tail.masses / (tail.budget + tail.masses[tail.masses > 0].min() / 2)
    alpha, widths = 0.0, (0.0, 0.0)

    def smooth_var(losses: Floats) -> tuple[float, Floats]:
        nonlocal alpha
        slopes = np.empty(losses.size)
        alpha = smooth_quantile(losses, weights, widths, alpha, slopes)
        return alpha, slopes

    for width in _WIDTHS.tolist():
        if run.clock.should_stop():
            break
        spread = descent.spread()
        widths = _FINE * spread, width * spread
        descent.descend(smooth_var, _ITERATIONS)
    return descent.portfolio()
