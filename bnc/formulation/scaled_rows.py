"""The rows of a risk over the solver's variables, without a scaled copy of its table."""

from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import reach
from bnc.formulation.variables import Variables
from bnc.kernels.box_lp import Polytope
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.vectors import multiply
from bnc.matrices import Matrix, dense, dense_blocks, is_sparse, product
from bnc.model.exposure import Exposure
from bnc.tolerances import ROUNDING


@dataclass(frozen=True, eq=False)
class ScaledRows:
    """Gives each row's loss at a point x of the solver, from the user's table as it is.

    The loss is (row − net) · (factors · x[columns]) − offset · x[constant]. Say a contract loses
    3,000,000 in a row, its variable counts shares in halves, and the solver counts losses in
    millions. Its factor is then 0.5 / 1,000,000, and x = 1 adds 1.5 to that row's loss.
    """

    matrix: Matrix
    columns: Ints
    factors: Floats
    net: Floats
    width: int
    offsets: Floats | None = None
    constant: int = 0  # the variable that is always 1

    @classmethod
    def of(cls, exposure: Exposure, variables: Variables, unit: float) -> "ScaledRows":
        n = exposure.selected.size
        matrix = exposure.matrix
        columns = np.arange(n)
        if exposure.selected.mean() < 0.5:
            columns = np.flatnonzero(exposure.selected)
            matrix = matrix[:, columns]
            matrix = matrix if is_sparse(matrix) else np.ascontiguousarray(matrix)
        factors = (variables.share_units * exposure.selected / unit)[columns]
        offsets = None if exposure.offsets is None else exposure.offsets / unit
        return cls(matrix, columns, factors, exposure.net[columns], variables.width, offsets, n)

    def only(self, chosen: Ints) -> "ScaledRows":
        offsets = None if self.offsets is None else self.offsets[chosen]
        return replace(self, matrix=self.matrix[chosen], offsets=offsets)

    def losses(self, x: Floats) -> Floats:
        shares = x[self.columns] * self.factors
        if is_sparse(self.matrix):
            losses: Floats = self.matrix @ shares
        else:
            multiply(self.matrix, shares, losses := np.empty(len(self.matrix)))
        losses -= float(self.net @ shares)
        return losses if self.offsets is None else losses - self.offsets * x[self.constant]

    def rows(self, chosen: Ints | slice) -> Floats:
        """(chosen, width) as a dense array."""
        entries: Floats = np.subtract(dense(self.matrix[chosen]), self.net, order="C")
        entries *= self.factors
        if entries.shape[1] == self.width:
            return entries
        rows = np.zeros((len(entries), self.width))
        rows[:, self.columns] = entries
        if self.offsets is not None:
            rows[:, self.constant] = -self.offsets[chosen]
        return rows

    def combination(self, weights: Floats) -> Floats:
        """(width,) the sum of the rows, each times its weight."""
        if not is_sparse(self.matrix):
            combine_rows(self.matrix, weights, combined := np.empty(self.columns.size))
        elif 4 * (used := np.flatnonzero(weights)).size < weights.size:
            combined = weights[used] @ self.matrix[used]
        else:
            combined = weights @ self.matrix
        row = np.zeros(self.width)
        row[self.columns] = (combined - weights.sum() * self.net) * self.factors
        if self.offsets is not None:
            row[self.constant] = -(weights * self.offsets).sum()
        return row

    def largest_losses(self, box: Polytope) -> Floats:
        """(rows,) no loss or gain of each row is larger than this, within the box."""
        if is_sparse(self.matrix):
            return np.abs(self.sparse_range(box)).max(axis=0)
        shares = self.factors * reach(box)[self.columns]
        blocks = [product(np.abs(block), shares) for block in dense_blocks(self.matrix)]
        return 1.01 * (np.concatenate(blocks) + np.abs(self.net) @ shares)

    def sparse_range(self, box: Polytope) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each row's loss over the box, allowing for rounding."""
        matrix = self.matrix
        net = self.net
        lower, upper = (end[self.columns] * self.factors for end in (box.lower, box.upper))
        widest = np.maximum(-lower, upper)
        offsets = 0.0 if self.offsets is None else self.offsets

        def summed(values: Floats) -> Floats:
            entries = type(matrix)((values, matrix.indices, matrix.indptr), shape=matrix.shape)
            return entries @ np.ones(net.size)

        def extreme(pick: np.ufunc) -> Floats:
            """That of a row of zeros, with the change that each entry makes to it."""
            of_zero = pick(-net * lower, -net * upper)
            entries = matrix.data - net[matrix.indices]
            changes = pick(entries * lower[matrix.indices], entries * upper[matrix.indices])
            return of_zero.sum() + summed(changes - of_zero[matrix.indices]) - offsets

        sizes = summed(np.abs(matrix.data) * widest[matrix.indices]) + 3 * np.abs(net) @ widest
        rounding = (net.size + 8) * ROUNDING * (sizes + np.abs(offsets))
        least = extreme(np.minimum)
        most = extreme(np.maximum)
        is_exact = (
            not (net.any() or np.any(offsets) or lower.any()) and matrix.data.min(initial=0) >= 0
        )
        return least if is_exact else least - rounding, most + rounding
