"""A problem without a VaR is convex but for its integer rules, so one LP solve settles it."""

import numpy as np

from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.heuristics.discarding import DiscardingSearch
from bnc.heuristics.tail_lp import TailLP
from bnc.model.risk import largest

_LONG_TAIL = 3000  # scenarios
_SPARE_ROWS = 1.25
_SPARE_ROWS_OF_A_NEIGHBOUR = 2.0


def least_cvar(search: DiscardingSearch) -> None:
    """Solve the relaxation, and leave the run with the cuts that prove its optimum."""
    lp = search.lp
    focus = lp.focus if isinstance(lp.focus, ScaledCVaR) and lp.focus.starts is None else None
    if focus and (tail := focus.tail_size) > 2 * _LONG_TAIL:
        # The optimum of a sample shows which scenarios are worth a row.
        stride = int(tail / _LONG_TAIL)
        weights = np.zeros(focus.weights.size)
        weights[::stride] = focus.weights[::stride] * stride
        sample = TailLP(lp.run, lp.region)
        sample.solve({focus: weights})
        lp.add_rows(focus, largest(sample.row_losses[focus], int(_SPARE_ROWS * tail)))
    elif focus and lp.run.warm_start.portfolios:  # so does a neighbour's, on a frontier
        near = lp.run.scaled.variables.point_of(lp.run.warm_start.portfolios[-1])
        rows = int(_SPARE_ROWS_OF_A_NEIGHBOUR * focus.tail_size) + near.size
        lp.add_rows(focus, largest(focus.row_losses(near), rows))
    search.trial()
    if focus and not lp.run.clock.should_stop() and (cut := lp.tight_cut()) is not None:
        lp.run.cuts.add(focus, cut)
    if lp.run.scaled.variables.steps.any() and lp.has_converged:
        search.improve(lp.point())
