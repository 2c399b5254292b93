"""A dual simplex in integers: the lexicographically least v with A v ≤ b.

The first variable is the objective, and the others break its ties, so the simplex cannot cycle.
Floats are fractions, so the rows are taken exactly as they are.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnc.arrays import Floats

BigIntegers = NDArray[Any]  # of Python's unbounded int


def integer_row(row: Floats) -> BigIntegers:
    """Scale `row` by the power of two that makes every entry an integer."""
    ratios = [value.as_integer_ratio() for value in row.tolist()]
    common = max(denominator for _, denominator in ratios)
    return np.array([n * (common // d) for n, d in ratios], dtype=object)


@dataclass(frozen=True, eq=False)
class Vertex:
    """The optimum of the rows so far, with the edges that leave it.

    `table` has a line for each edge, and a last one for the point. Its last column is 0 for an
    edge, and the common denominator for the point. A row is (a, −b), for a·v − b ≤ 0.
    """

    table: BigIntegers

    @classmethod
    def below(cls, lower: Floats) -> "Vertex":
        """Make the lower corner of a box whose lower bounds are integers, and at most `lower`."""
        table = np.eye(lower.size + 1, dtype=np.int64).astype(object)
        table[-1, :-1] = [int(bound) for bound in np.floor(lower)]
        return cls(table)

    @cached_property
    def point(self) -> Floats:
        """The vertex as (v, 1) in floats, with each entry correctly rounded."""
        return np.array(self.table[-1] / self.table[-1, -1], dtype=np.float64)

    def breaks(self, row: BigIntegers) -> bool:
        """Tell, exactly, whether the vertex violates `row`."""
        return bool(self.table[-1] @ row > 0)

    def within(self, row: BigIntegers) -> "Vertex | None":
        """Pivot on a row that this vertex breaks. Return None if no point can meet it.

        This is Bareiss's pivot, whose division leaves no remainder.
        """
        table = self.table
        rates = self.table @ row
        edges = [edge for edge in range(len(table) - 1) if rates[edge] < 0]
        for column in table.T:  # the lexicographic ratio test
            if len(edges) < 2:
                break
            costs = [Fraction(column[edge], -rates[edge]) for edge in edges]
            least = min(costs)
            edges = [edge for edge, cost in zip(edges, costs, strict=True) if cost == least]
        if not edges:
            return None
        (edge,) = edges
        pivoted = (table * -rates[edge] + np.outer(rates, table[edge])) // table[-1, -1]
        pivoted[edge] = table[edge]
        return Vertex(pivoted)
