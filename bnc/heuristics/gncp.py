"""Gradual non-convexification (Xi, Coleman, Li and Tayal).

The step function in P(loss > α) is replaced by a ramp of width γ, so wide at first that the
problem is nearly convex, and narrower in each stage. The paper's exact penalty on the smoothed
constraint is what solving that constraint for α gives, which needs no penalty parameter. Widths
are relative to the spread of the losses, so the scale of the data plays no part.
"""

from collections.abc import Iterator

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


def gradual_non_convexification(run: Run) -> Floats:
    """The portfolio at the end of all the stages."""
    return [*stages(run, _WIDTHS)][-1]


def stages(run: Run, relative_widths: Floats) -> Iterator[Floats]:
    """The portfolio at the start, and after each stage.

    Under a VaR limit, a stage lowers that VaR among the portfolios as good as the incumbent.
    """
    descent = SmoothDescent(run)
    yield descent.portfolio()
    tail = descent.var_risk.tail
    weights = all_weights = tail.masses / (tail.budget + tail.masses[tail.masses > 0].min() / 2)
    alpha = 0.0
    widths = (0.0, 0.0)

    def smooth_var(losses: Floats) -> tuple[float, Floats]:
        nonlocal alpha
        slopes = np.empty(losses.size)
        alpha = smooth_quantile(losses, weights, widths, alpha, slopes)
        return alpha, slopes

    for stage, width in enumerate(relative_widths.tolist()):
        if run.clock.should_stop():
            break
        spread = descent.spread()
        widths = _FINE * spread, width * spread
        weights = all_weights
        rows = None
        if weights.size > _LONG_TABLE:
            losses = descent.var_risk.row_losses(descent.x)
            rows = np.flatnonzero(losses > smooth_var(losses)[0] - _REACH * spread)
            if (stride := rows.size // _LONG_TABLE if width > _WIDE else 0) > 1:
                rows = rows[stage % stride :: stride]
            weights = all_weights[rows] * max(stride, 1)
        descent.descend(smooth_var, _ITERATIONS, rows)
        yield descent.portfolio()
