"""A CVaR of the problem, objective or constraint, in the scaled problem's units."""

import threading
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import reach
from bnc.formulation.variables import Variables
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.tail_mean import new_tail_scan, tail_mean
from bnc.kernels.vectors import multiply
from bnc.model.exposure import Exposure
from bnc.model.measures import Risk

_ROWS_SIDE_BY_SIDE = 32


class ScaledCVaR:
    """A CVaR that must stay within `limit`, or that is the objective if that is None.

    It scales the shares and not the losses, so that a large table is not copied.
    """

    def __init__(
        self, name: str, risk: Risk, variables: Variables, limit: float | None, unit: float
    ) -> None:
        exposure = risk.exposure
        assert isinstance(exposure, Exposure)
        self.name, self.limit, self.starts, self.unit = name, limit, exposure.starts, unit
        self.weights = risk.scenarios.weights() / float(risk.confidence_level.tail_probability)
        self.tail_size = 1 / float(self.weights.mean())  # in scenarios
        self.row_count, self.contracts = len(exposure.matrix), int(exposure.selected.sum())
        self._width, self._reach = variables.width, reach(variables.outer)
        self._columns, matrix = np.arange(exposure.selected.size), exposure.matrix
        if exposure.selected.mean() < 0.5:
            self._columns = np.flatnonzero(exposure.selected)
            matrix = np.ascontiguousarray(matrix[:, self._columns])
        self._factors = (variables.share_units * exposure.selected / unit)[self._columns]
        self._net = exposure.net[self._columns]
        self._scan = new_tail_scan(matrix, exposure.starts, self.weights)
        self._lock = threading.Lock()

    def cut(self, x: Floats) -> Floats:
        """(width,) a row that equals the CVaR at `x`, and is at most the CVaR everywhere."""
        mean = np.empty(self._columns.size)
        with self._lock:
            tail_mean(self._scan, x[self._columns] * self._factors, mean)
        row = np.zeros(self._width)
        row[self._columns] = (mean - self._net) * self._factors
        return row

    def row_losses(self, x: Floats) -> Floats:
        shares, product = x[self._columns] * self._factors, np.empty(len(self._scan.matrix))
        multiply(self._scan.matrix, shares, product)
        return product - float(self._net @ shares)

    def rows(self, chosen: Ints) -> Floats:
        rows = np.zeros((chosen.size, self._width))
        rows[:, self._columns] = (self._scan.matrix[chosen] - self._net) * self._factors
        return rows

    def combination(self, factors: Floats) -> Floats:
        """(width,) the sum of the rows, each times its factor."""
        combined, row = np.empty(self._columns.size), np.zeros(self._width)
        combine_rows(self._scan.matrix, factors, combined)
        row[self._columns] = (combined - factors.sum() * self._net) * self._factors
        return row

    @cached_property
    def largest_loss(self) -> float:
        """No loss or gain in the box is larger than this."""
        sizes = _largest_by_column(self._scan.matrix) + np.abs(self._net)
        return 1.01 * float(sizes @ (self._factors * self._reach[self._columns]))

    def threshold(self, target: float) -> float:
        """What the CVaR may be at most, in a portfolio whose objective is `target`."""
        return target if self.limit is None else self.limit


def _largest_by_column(matrix: Floats) -> Floats:
    """In magnitude. Numpy is slow down a narrow table, so rows are first laid side by side."""
    width, whole = matrix.shape[1], len(matrix) - len(matrix) % _ROWS_SIDE_BY_SIDE
    wide = matrix[:whole].reshape(whole // _ROWS_SIDE_BY_SIDE, _ROWS_SIDE_BY_SIDE * width)
    extremes = np.stack([wide.max(axis=0, initial=0.0), wide.min(axis=0, initial=0.0)])
    rest = np.vstack([extremes.reshape(2 * _ROWS_SIDE_BY_SIDE, width), matrix[whole:]])
    return np.abs(rest).max(axis=0)
