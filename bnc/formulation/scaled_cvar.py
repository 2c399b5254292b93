"""A CVaR of the problem, objective or constraint, in the scaled problem's units."""

import threading
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import reach
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.variables import Variables
from bnc.kernels.tail_mean import new_tail_scan, tail_mean
from bnc.matrices import is_sparse
from bnc.model.exposure import Exposure, largest_by_scenario, worst_rows
from bnc.model.risk import largest
from bnc.model.tail_risks import CVaR

_ROWS_SIDE_BY_SIDE = 32


class ScaledCVaR(ScaledConvexRisk):
    """A CVaR, which has a kernel for its cuts, and rows for its scenarios as well."""

    def __init__(
        self, name: str, risk: CVaR, variables: Variables, limit: float | None, unit: float
    ) -> None:
        exposure = risk.exposure
        assert isinstance(exposure, Exposure)
        super().__init__(name, risk, variables, limit, unit)
        self.weights = risk.weights()
        self.tail_size = 1 / float(self.weights.mean())  # in scenarios
        self.row_count = exposure.matrix.shape[0]
        self.contracts = int(exposure.selected.sum())
        self._tail = risk.tail
        matrix = self.table.matrix
        self._scan = None if is_sparse(matrix) else new_tail_scan(matrix, self.starts, self.weights)
        self._lock = threading.Lock()

    def cut(self, x: Floats) -> Floats:
        """(width,) a row that equals the CVaR at `x`, and is at most the CVaR everywhere."""
        table = self.table
        if self._scan is None:
            return table.combination(self._tail_weights(table.losses(x)))
        mean = np.empty(table.columns.size)
        with self._lock:
            tail_mean(self._scan, x[table.columns] * table.factors, mean)
        row = np.zeros(table.width)
        row[table.columns] = (mean - table.net) * table.factors
        return row

    def _tail_weights(self, row_losses: Floats) -> Floats:
        """By row: as much as the weights allow on the worst, and 1 in all."""
        rows = worst_rows(row_losses, self.starts)
        count = self._tail.most_exceeding + int((self._tail.masses == 0).sum()) + 2
        worst = largest(row_losses[rows], count)
        weights = np.zeros(row_losses.size)
        weights[rows[worst]] = np.diff(np.minimum(np.cumsum(self.weights[worst]), 1.0), prepend=0.0)
        return weights

    def row_losses(self, x: Floats) -> Floats:
        return self.table.losses(x)

    def rows(self, chosen: Ints) -> Floats:
        return self.table.rows(chosen)

    @cached_property
    def largest_loss(self) -> float:
        """Within the box, no VaR, CVaR or loss times its `importance` is larger, either way."""
        if self._measure.scenarios.probabilities is not None:
            losses = self._largest_losses
            return max(float((self.importance * losses).max()), self._measure.of_losses(losses))
        table = self.table
        if is_sparse(table.matrix):
            return float(self._largest_losses.max())
        sizes = _largest_by_column(table.matrix) + np.abs(table.net)
        return 1.01 * float(sizes @ (table.factors * reach(self._box)[table.columns]))

    @cached_property
    def importance(self) -> Floats:
        """(scenarios,) a factor of at most 1 for the rows of each, and 0 for an impossible one.

        A rare scenario adds only its weight times its loss. If that loss is beyond any VaR, the
        factor brings it down to the size at which an ordinary scenario would add as much.
        """
        if self._measure.scenarios.probabilities is None:
            return np.ones(self.weights.size)
        losses = self._largest_losses
        largest_var = self._tail.value_at_risk(losses)
        down_to_var = np.divide(largest_var, losses, out=np.ones(losses.size), where=losses > 0)
        rarity = self.weights / min(self.weights.max(), 1.0)
        return np.minimum(np.maximum(rarity, down_to_var), 1.0) * (self.weights > 0)

    @cached_property
    def _largest_losses(self) -> Floats:
        return largest_by_scenario(self.table.largest_losses(self._box), self.starts)


def _largest_by_column(matrix: Floats) -> Floats:
    """In magnitude. Numpy is slow down a narrow table, so rows are first laid side by side."""
    width = matrix.shape[1]
    whole = len(matrix) - len(matrix) % _ROWS_SIDE_BY_SIDE
    wide = matrix[:whole].reshape(whole // _ROWS_SIDE_BY_SIDE, _ROWS_SIDE_BY_SIDE * width)
    extremes = np.stack([wide.max(axis=0, initial=0.0), wide.min(axis=0, initial=0.0)])
    rest = np.vstack([extremes.reshape(2 * _ROWS_SIDE_BY_SIDE, width), matrix[whole:]])
    return np.abs(rest).max(axis=0)
