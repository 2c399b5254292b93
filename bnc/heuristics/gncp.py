"""Gradual non-convexification (Xi, Coleman, Li and Tayal).

The step function in P(loss > α) is replaced by a ramp of width γ, so wide at first that the
problem is nearly convex, and narrower in each stage. The paper's exact penalty on the smoothed
constraint is what solving that constraint for α gives, which needs no penalty parameter. Widths
are relative to the spread of the losses, so the scale of the data plays no part.
"""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.smooth_descent import SmoothDescent
from bnc.kernels.smooth_quantile import smooth_quantile
from bnc.runtime.run import Run

_WIDTHS = np.geomspace(8, 0.01, 18)  # γ
_FINE = 0.002  # 1/√λ
_ITERATIONS = 60
# In a long table, a stage sees only the scenarios within reach of α, and a wide one a sample.
_LONG_TABLE = 10_000
_REACH = 0.6
_WIDE = 0.8


def gradual_non_convexification(run: Run) -> None:
    """Minimise the smoothed VaR at each width, and offer each stage's portfolio to the run."""
    descent = SmoothDescent(run)
    tail = descent.var_risk.tail
    smallest_mass = tail.masses[tail.masses > 0].min()
    weights = tail.masses / (tail.budget + smallest_mass / 2)
    alpha = 0.0
    for stage, width in enumerate(_WIDTHS.tolist()):
        if run.clock.should_stop():
            break
        spread = descent.spread()
        quantile = _SmoothQuantile(weights, widths=(_FINE * spread, width * spread), alpha=alpha)
        rows = None
        if weights.size > _LONG_TABLE:
            losses = descent.losses()
            alpha, _ = quantile(losses)
            rows = np.flatnonzero(losses > alpha - _REACH * spread)
            stride = max(rows.size // _LONG_TABLE, 1) if width > _WIDE else 1
            rows = rows[stage % stride :: stride]
            quantile.weights = weights[rows] * stride
        descent.descend(quantile, _ITERATIONS, rows)
        alpha = quantile.alpha


@dataclass
class _SmoothQuantile:
    """Maps losses to the α of one stage, and to its derivative by each loss."""

    weights: Floats
    widths: tuple[float, float]  # 1/√λ and γ
    alpha: float  # the last one found, as a guess at the next

    def __call__(self, losses: Floats) -> tuple[float, Floats]:
        slopes = np.empty(losses.size)
        self.alpha = smooth_quantile(losses, self.weights, self.widths, self.alpha, slopes)
        return self.alpha, slopes
