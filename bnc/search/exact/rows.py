"""The rows of a problem, for the exact simplex."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import padded
from bnc.search.exact.rational_lp import BigIntegers, Vertex, integer_row
from bnc.tolerances import EXACT_SLACK, ROUNDING


class Rows:
    """A growing list of rows a·x ≤ limit, or a·x ≤ z, over v = (z, x).

    Floats tell which rows a vertex may break, and integers decide.
    """

    def __init__(self, variables: int) -> None:
        self._matrix = np.zeros((0, variables + 2))
        self._integer_rows: dict[int, BigIntegers] = {}

    def add(self, rows: Floats, limits: Floats | float | None, widen: bool = True) -> Ints:
        """Add rows, and return their numbers. A limit of None stands for the objective z.

        With `widen`, each limit is relaxed by EXACT_SLACK of its size.
        """
        added = np.zeros((len(rows), self._matrix.shape[1]))
        added[:, 1:-1] = padded(rows, added.shape[1] - 2)
        if limits is None:
            added[:, 0] = -1.0
        else:
            added[:, -1] = -(limits + widen * EXACT_SLACK * np.abs(limits))
        self._matrix = np.vstack([self._matrix, added])
        return np.arange(len(self._matrix) - len(rows), len(self._matrix))

    def with_room_for(self, errors: Floats) -> "Rows":
        """Make a copy whose rows imply these, even after each x has moved by its error.

        A bound on one variable needs no room, as rounding does not pass it.
        """
        stricter = Rows(errors.size)
        matrix = self._matrix.copy()
        is_sum = np.count_nonzero(matrix[:, :-1], axis=1) > 1
        matrix[is_sum, -1] += np.abs(matrix[is_sum, 1:-1]) @ errors
        stricter._matrix = matrix
        return stricter

    def in_integers(self, number: int) -> BigIntegers:
        """Return one row, scaled so that its entries are integers."""
        if number not in self._integer_rows:
            self._integer_rows[number] = integer_row(self._matrix[number])
        return self._integer_rows[number]

    def excesses(self, numbers: Ints, vertex: Vertex) -> tuple[Floats, Floats]:
        """Return by how much `vertex` breaks each row, in floats, and the size of the terms."""
        rows = self._matrix[numbers]
        return rows @ vertex.point, np.abs(rows) @ np.abs(vertex.point)

    def most_broken(self, numbers: Ints, vertex: Vertex) -> int | None:
        """Return the row that `vertex` breaks most, relative to its terms, or else None."""
        excesses, terms = self.excesses(numbers, vertex)
        doubtful = np.flatnonzero(excesses > -self._matrix.shape[1] * ROUNDING * terms)
        order = doubtful[np.argsort(-excesses[doubtful] / terms[doubtful])]
        for number in numbers[order].tolist():
            if vertex.breaks(self.in_integers(number)):
                return number
        return None
