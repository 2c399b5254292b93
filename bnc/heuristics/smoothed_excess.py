"""One smoothed risk as a function of the solver's variables: its excess over its limit."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_problem import ScaledRisk
from bnc.formulation.scaled_rows import ScaledRows
from bnc.heuristics.smoothed_risk import SmoothedRisk
from bnc.matrices import cells_of
from bnc.model.exposure import largest_by_scenario, scenario_of_rows, worst_rows
from bnc.model.risk import largest


class _Scenarios(NamedTuple):
    """Some or all of a risk's scenarios, with the smoothed risk of their losses."""

    smoothed: SmoothedRisk
    table: ScaledRows
    starts: Ints | None  # each scenario's first row; None: one row each


class SmoothedExcess:
    """Maps x to (a smoothed risk − its limit) / size, and to the gradient of that."""

    def __init__(self, smoothed: SmoothedRisk, risk: ScaledRisk, limit: float, size: float) -> None:
        """`limit` and `size` are in the user's units. An objective has the limit 0."""
        self._limit = limit / risk.unit
        self._size = size / risk.unit
        self._risk = risk
        self._bias = 0.0  # what the smoothing adds to a CVaR
        self._all = _Scenarios(smoothed, risk.table, risk.starts)
        self._in_use = self._all
        self.cells = cells_of(risk.table.matrix)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        smoothed, table, starts = self._in_use
        row_losses = table.losses(x)
        if starts is None:
            value, slopes = smoothed(row_losses)
        else:
            worst = worst_rows(row_losses, starts)
            slopes = np.zeros(row_losses.size)
            value, slopes[worst] = smoothed(row_losses[worst])
        excess = value - self._bias - self._limit
        return excess / self._size, table.combination(slopes) / self._size

    def use_all_scenarios(self) -> None:
        """Undo `use_scenarios_near`."""
        self._in_use = self._all

    def use_scenarios_near(self, x: Floats, margin: float) -> None:
        """Leave out the scenarios that are over `margin` times the size below the tail at `x`."""
        smoothed, table, starts = self._all
        row_losses = table.losses(x)
        heights = smoothed.heights(largest_by_scenario(row_losses, starts))
        within_margin = int((heights > -margin * self._size).sum())
        in_tail = int((heights > 0).sum())
        scenarios = np.sort(largest(heights, max(within_margin, 2 * in_tail)))
        scenario_of = scenario_of_rows(starts, row_losses.size)
        rows = np.flatnonzero(np.isin(scenario_of, scenarios, kind="table"))
        if starts is not None:
            starts = np.searchsorted(scenario_of[rows], scenarios)
        self._in_use = _Scenarios(smoothed.only(scenarios), table.only(rows), starts)

    def recentre(self, x: Floats) -> Floats | None:
        """Update the multipliers of a CVaR's scenarios, and give their cut if it is valid."""
        smoothed, table, starts = self._all
        risk = self._risk
        assert isinstance(risk, ScaledConvexRisk)
        if not isinstance(risk, ScaledCVaR):  # its smoothing has no multipliers
            return risk.cut(x)
        row_losses = table.losses(x)
        worst = worst_rows(row_losses, starts)
        losses = row_losses[worst]
        _, multipliers = smoothed(losses)
        smoothed.recentre(losses)
        self._bias = smoothed(losses)[0] - float(risk.cut(x) @ x)
        weights = np.zeros(row_losses.size)
        weights[worst] = multipliers / multipliers.sum()
        is_valid = (weights[worst] <= risk.weights).all()
        return table.combination(weights) if is_valid else None
