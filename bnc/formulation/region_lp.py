"""Linear programs over a polytope, by SCIP's LP solver.

The solver's status proves nothing. A bound, or that the region is empty, is summed again here
from its multipliers and the rows.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnc.arrays import Floats
from bnc.formulation.polytopes import reach, with_rows
from bnc.formulation.scaling import power_of_two, scaled_region
from bnc.formulation.scip_errors import ScipError, ScipMemoryError, scip_errors
from bnc.kernels.box_lp import Polytope
from bnc.tolerances import CONSTRAINT, DUAL_NOISE, LP_FEASIBILITY


class RegionLP:
    """Maximises linear functions over one polytope, each solve starting from the last."""

    def __init__(self, region: Polytope, units: Floats | None = None) -> None:
        """`units` are the sizes that the variables are expected to have."""
        self._units = power_of_two(_natural_sizes(region) if units is None else units)
        self._region = region = scaled_region(region, self._units)
        self._added: list[tuple[Floats, float]] = []
        self._lp = lp = LP()
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, LP_FEASIBILITY)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, LP_FEASIBILITY)
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)  # it would leave no Farkas ray
        lower, upper, row_lower, row_upper = (
            np.clip(limits, -lp.infinity(), lp.infinity()).tolist()
            for limits in (region.lower, region.upper, region.row_lower, region.row_upper)
        )
        lp.addCols([[] for _ in lower], [0.0] * len(lower), lower, upper)
        for row, least, most in zip(region.rows, row_lower, row_upper, strict=True):
            lp.addRow(_entries(row), least, most)
        self._scale = 1.0  # of the last objective
        self._cost: Floats = np.zeros(len(lower))

    def maximiser(self, coefficients: Floats) -> Floats | None:
        """None if the LP is empty, unbounded or in trouble."""
        cost = -coefficients * self._units
        self._scale = float(power_of_two(np.abs(cost).max()))
        try:
            with scip_errors():
                self._set_cost(cost / self._scale)
                self._lp.solve()
                return (
                    np.array(self._lp.getPrimal()) * self._units if self._lp.isOptimal() else None
                )
        except ScipMemoryError:
            raise
        except ScipError:
            return None

    def upper_bound(self, coefficients: Floats) -> float:
        """A proven one: −∞ if the region is empty, and +∞ if the LP shows nothing."""
        return self.solve(coefficients)[1]

    def solve(self, coefficients: Floats) -> tuple[Floats | None, float]:
        """The maximiser and the upper bound together."""
        least = self._region.row_lower
        most = self._region.row_upper
        if (least - most > CONSTRAINT * np.abs(most)).any():  # SoPlex takes no notice of that
            return None, -math.inf
        x = self.maximiser(coefficients)
        duals = None
        with suppress(ScipError), scip_errors():
            duals = self._lp.getDualRay() if x is None else self._lp.getDual()
        if duals is None:
            return x, math.inf
        if x is not None:
            bound = self._dual_bound(self._cost, np.array(duals), x / self._units, DUAL_NOISE)
            return x, -bound * self._scale
        nothing = np.zeros(self._units.size)
        is_empty = self._dual_bound(nothing, np.array(duals), nothing, CONSTRAINT) > 0
        return None, -math.inf if is_empty else math.inf

    def add_row(self, row: Floats, most: float) -> None:
        scale = float(power_of_two(np.abs(row * self._units).max()))
        row = row * self._units / scale
        most = most / scale
        self._added.append((row, most))
        self._lp.addRow(_entries(row), -self._lp.infinity(), most)

    @contextmanager
    def fixing(self, j: int, value: float) -> Iterator[None]:
        """Hold a variable with finite bounds at `value` during the block."""
        former = self._region.lower[j], self._region.upper[j]
        self._set_bounds(j, value / self._units[j], value / self._units[j])
        yield
        self._set_bounds(j, *former)

    def _set_bounds(self, j: int, lower: float, upper: float) -> None:
        self._region.lower[j] = lower
        self._region.upper[j] = upper
        self._lp.chgBound(j, lower, upper)

    def _set_cost(self, cost: Floats) -> None:
        for j in np.flatnonzero(cost != self._cost).tolist():
            self._lp.chgObj(j, float(cost[j]))
        self._cost = cost

    def _dual_bound(self, cost: Floats, multipliers: Floats, x: Floats, margin: float) -> float:
        """A lower bound on cost·x, for any multipliers y: the least y·(A x) + (cost − yA)·x.

        `margin` is the fraction of its terms that is given up.
        """
        if self._added:
            rows, limits = map(np.array, zip(*self._added, strict=True))
            self._region = with_rows(self._region, rows, -np.inf, limits)
            self._added = []
        region = self._region
        limits = np.where(multipliers > 0, region.row_lower, region.row_upper)
        used = np.flatnonzero(np.isfinite(limits) & (np.abs(multipliers) < math.inf))
        multipliers = multipliers[used]
        rows = region.rows[used]
        limits = limits[used]
        reduced = cost - np.einsum("i,ij->j", multipliers, rows)
        terms = np.abs(cost) + np.einsum("i,ij->j", np.abs(multipliers), np.abs(rows))
        # The rounding in a basic variable's reduced cost must not meet an infinite bound.
        ends = np.where(reduced > 0, region.lower, region.upper)
        ends = np.where(np.abs(reduced) <= DUAL_NOISE * terms, x, ends)
        if not np.isfinite(ends).all():
            return -math.inf
        size = np.abs(multipliers) @ np.abs(limits) + terms @ np.abs(ends)
        return float(multipliers @ limits + reduced @ ends - margin * size)


def _natural_sizes(region: Polytope) -> Floats:
    """A share of 1, or the least at which a variable alone meets some row's limit, if larger."""
    limits = np.abs([region.row_lower, region.row_upper])
    limits = np.where(limits > 0, limits, np.inf).min(axis=0)
    with np.errstate(divide="ignore", over="ignore"):
        meeting = (limits[:, None] / np.abs(region.rows)).min(axis=0, initial=np.inf)
    return np.minimum(reach(region), np.where(np.isfinite(meeting), np.maximum(meeting, 1.0), 1.0))


def _entries(row: Floats) -> list[tuple[int, float]]:
    columns = np.flatnonzero(row)
    return list(zip(columns.tolist(), row[columns].tolist(), strict=True))
