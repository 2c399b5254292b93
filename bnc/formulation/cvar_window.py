"""Rockafellar and Uryasev's LP for a CVaR, with rows only for the scenarios near its VaR.

Worse scenarios count as surely in the tail, and better ones as surely not. That relaxes the LP,
and loses nothing if the window is drawn near enough to the optimum.
"""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.model.exposure import scenario_of_rows, worst_rows

WIDENING = 4
"""The factor from one window to the next, when the LP shows that one was too narrow."""


@dataclass(frozen=True, eq=False)
class CVaRWindow:
    """The part of the LP for one CVaR. Its own variables are the VaR and the near excesses.

    It has a row  loss − VaR − excess ≤ 0  for each of `rows`, and then the row
    VaR + Σ weight · excess ≤ limit, in which a worse scenario's excess is its loss − VaR.
    """

    rows: Ints  # of the table: all those of the near scenarios
    excess_of: Ints  # for each of those, its scenario's place among the near ones
    near_weights: Floats
    worse_rows: Ints  # of the table: the worst of each worse scenario
    worse_weights: Floats

    @classmethod
    def around_var(
        cls, row_losses: Floats, starts: Ints | None, weights: Floats, size: int
    ) -> "CVaRWindow":
        """With `size` scenarios on each side of the VaR of these losses.

        Args:
            starts: Each scenario's first row, or None for one row each.
            weights: (scenarios,) each one's probability over that of the tail.
        """
        worst = worst_rows(row_losses, starts)
        order = np.argsort(-row_losses[worst], kind="stable")
        at_var = int(np.searchsorted(np.cumsum(weights[order]), 1.0))
        worse, near, _ = np.split(order, [max(at_var - size, 0), at_var + size])
        near = np.sort(near)
        scenario_of = scenario_of_rows(starts, row_losses.size)
        rows = np.flatnonzero(np.isin(scenario_of, near))
        excess_of = np.searchsorted(near, scenario_of[rows])
        return cls(rows, excess_of, weights[near], worst[worse], weights[worse])

    @property
    def shape(self) -> tuple[int, int]:
        """Its rows, and its own variables."""
        return self.rows.size + 1, self.near_weights.size + 1

    def lower_bounds(self) -> Floats:
        """Of its own variables, which have no upper ones."""
        return np.append(-np.inf, np.zeros(self.near_weights.size))

    def entries(self) -> tuple[Floats, tuple[Ints, Ints]]:
        """The coefficients of its own variables, with their rows and columns."""
        height, width = self.shape
        near = np.arange(self.rows.size)
        last_row = np.append(1 - self.worse_weights.sum(), self.near_weights)
        values = [np.full(2 * near.size, -1.0), last_row]
        rows = [near, near, np.full(width, height - 1)]
        columns = [np.zeros_like(near), 1 + self.excess_of, np.arange(width)]
        return np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
