"""RSP(M): the convex relaxation of CAP(α) on a simplex, where E Φ_2 gives way to its secant."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pyscipopt import LP

from bnc.approximations.alpha_conservative import AlphaConservativeProblem
from bnc.arrays import Floats
from bnc.formulation.scip_errors import LP_TROUBLE, ScipError, scip_errors

_MOST_CUTS = 40
_CONVERGED = 1e-8


@dataclass(frozen=True, eq=False)
class Simplex:
    """A node's simplex, with what the relaxation needs to know at each vertex.

    Each row is a vertex w, then the gradient of E Φ_1 there, then E Φ_1 and E Φ_2.
    """

    table: Floats

    @classmethod
    def of(cls, conservative: AlphaConservativeProblem, vertices: Floats) -> "Simplex":
        return cls(np.array([_row(conservative, vertex) for vertex in vertices]))

    @property
    def vertices(self) -> Floats:
        return self.table[:, : self.table.shape[1] // 2 - 1]

    def halves(
        self, conservative: AlphaConservativeProblem, first: int, second: int
    ) -> list["Simplex"]:
        """With `first` moved to the middle of the edge, and with `second` moved there."""
        middle = _row(conservative, self.vertices[[first, second]].mean(axis=0))
        tables = []
        for moved in (first, second):
            tables.append(self.table.copy())
            tables[-1][moved] = middle
        return [Simplex(table) for table in tables]


def _row(conservative: AlphaConservativeProblem, w: Floats) -> Floats:
    first, gradient, second = conservative.ramps(w)
    return np.concatenate([w, gradient, [first, second]])


class SimplexRelaxation:
    """Bounds CAP(α) on a simplex by an LP.

    The linear relaxation has tangents at the vertices and the centre. Kelley's adds more at its
    solutions, until RSP(M) itself is solved.
    """

    def __init__(self, conservative: AlphaConservativeProblem, kelley: bool) -> None:
        self.conservative = conservative
        self._kelley = kelley
        self._rows, self._limits = conservative.hull.inequalities()
        self._lp = self._new_lp()

    def _new_lp(self) -> LP:
        """Over the vertices' weights and f."""
        lp = LP()
        count = self.conservative.hull.free.size + 1
        infinity = lp.infinity()
        lp.addCols([[]] * count, [0.0] * count, [0.0] * count, [infinity] * count)
        lp.addCol([], 1.0, -infinity, infinity)
        lp.addRow([(p, 1.0) for p in range(count)], 1.0, 1.0)
        return lp

    def bound(self, simplex: Simplex) -> float:
        """Infinite if CAP has nothing there.

        Raises:
            ScipError: If the LP fails, even from a fresh start.
        """
        with suppress(ScipError), scip_errors():
            return self._bound_by_lp(simplex)
        self._lp = self._new_lp()
        with scip_errors():
            return self._bound_by_lp(simplex)

    def _bound_by_lp(self, simplex: Simplex) -> float:
        conservative = self.conservative
        lp = self._lp
        vertices = simplex.vertices
        width = vertices.shape[1]
        outside = self._rows @ vertices.T - self._limits[:, None]
        if (outside > 1e-9).all(axis=1).any():
            return math.inf
        centre = vertices.mean(axis=0)
        room = conservative.allowed + simplex.table[:, -1]
        tangents = np.vstack([simplex.table, _row(conservative, centre)])
        points = tangents[:, :width]
        gradients = tangents[:, width:-2]
        heights = tangents[:, -2] - (points * gradients).sum(axis=1)
        if lp.nrows() > 1:
            lp.delRows(1, lp.nrows() - 1)
        self._add(outside[(outside > 0).any(axis=1)], 0.0)
        self._add((gradients @ vertices.T + heights[:, None] - room) / conservative.allowed, 0.0)
        self._add_objective_cut(vertices, centre)
        for _ in range(_MOST_CUTS):
            lp.solve()
            if not lp.isOptimal():
                if lp.getDualRay() is None:  # an LP that fails does not prove the simplex empty
                    raise ScipError(LP_TROUBLE)
                return math.inf
            *weights, bound = lp.getPrimal()
            w = np.array(weights) @ vertices
            if bound >= conservative.cutoff or not self._kelley:
                break
            first, gradient, _ = conservative.ramps(w)
            if first - room @ weights > _CONVERGED:
                self._add(
                    ((vertices - w) @ gradient + first - room)[None] / conservative.allowed, 0.0
                )
            elif conservative.objective(w)[0] - bound > _CONVERGED * (1 + abs(bound)):
                self._add_objective_cut(vertices, w)
            else:
                break
        if bound < conservative.cutoff:
            conservative.consider(w)
            if not conservative.minimises_var and (self._rows @ centre <= self._limits).all():
                conservative.consider(centre)
        return float(bound)

    def _add_objective_cut(self, vertices: Floats, w: Floats) -> None:
        value, gradient = self.conservative.objective(w)
        self._add(((vertices - w) @ gradient + value)[None], -1.0)

    def _add(self, rows: Floats, on_objective: float) -> None:
        """row · weights + on_objective · f ≤ 0"""
        if count := len(rows):
            entries = [
                list(enumerate([*row, on_objective] if on_objective else row))
                for row in rows.tolist()
            ]
            self._lp.addRows(entries, [-self._lp.infinity()] * count, [0.0] * count)
