"""The rows of a problem, for the exact simplex."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import padded
from bnc.search.exact.rational_lp import Vertex, WholeNumbers, whole_row
from bnc.tolerances import EXACT_SLACK, ROUNDING


class Rows:
    """A growing list of rows a·x ≤ limit, or a·x ≤ z, over v = (z, x).

    Floats tell which rows a vertex may break, and whole numbers decide.
    """

    def __init__(self, variables: int) -> None:
        self._matrix = np.zeros((0, variables + 2))
        self._whole: dict[int, WholeNumbers] = {}

    def add(self, rows: Floats, limits: Floats | float | None, widen: bool = True) -> Ints:
        """Returns their numbers. A limit of None stands for the objective z."""
        added = np.zeros((len(rows), self._matrix.shape[1]))
        added[:, 1:-1] = padded(rows, added.shape[1] - 2)
        if limits is None:
            added[:, 0] = -1.0
        else:
            added[:, -1] = -(limits + widen * EXACT_SLACK * np.abs(limits))
        self._matrix = np.vstack([self._matrix, added])
        return np.arange(len(self._matrix) - len(rows), len(self._matrix))

    def with_room_for(self, errors: Floats) -> "Rows":
        """A copy whose rows imply these, even after each x has moved by its error.

        A bound on one variable needs no room, as rounding does not pass it.
        """
        stricter = Rows(errors.size)
        stricter._matrix = matrix = self._matrix.copy()
        is_sum = np.count_nonzero(matrix[:, :-1], axis=1) > 1
        matrix[is_sum, -1] += np.abs(matrix[is_sum, 1:-1]) @ errors
        return stricter

    def whole(self, number: int) -> WholeNumbers:
        if number not in self._whole:
            self._whole[number] = whole_row(self._matrix[number])
        return self._whole[number]

    def excesses(self, numbers: Ints, vertex: Vertex) -> tuple[Floats, Floats]:
        """By how much `vertex` breaks each row, in floats, and the size of the terms in that."""
        rows = self._matrix[numbers]
        return rows @ vertex.point, np.abs(rows) @ np.abs(vertex.point)

    def most_broken(self, numbers: Ints, vertex: Vertex) -> int | None:
        excesses, terms = self.excesses(numbers, vertex)
        doubtful = np.flatnonzero(excesses > -self._matrix.shape[1] * ROUNDING * terms)
        order = doubtful[np.argsort(-excesses[doubtful] / terms[doubtful])]
        return next((n for n in numbers[order].tolist() if vertex.breaks(self.whole(n))), None)
