"""Each scenario's loss as a function of the shares: what a risk measure is taken of."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError
from bnc.matrices import Matrix, column_ranges, combination, dense, product, scaled_columns
from bnc.model.accurate_sums import accurate_product
from bnc.tolerances import CANCELLATION

UserFunction = Callable[[Floats], tuple[Any, Any]]

_BLOCK_CELLS = 2**18


@dataclass(frozen=True, eq=False)
class Exposure:
    """The scenarios' losses as a linear or piecewise linear function of the shares.

    A row's loss is (row − net)·(selected shares) − offset. A scenario's is its largest row's.
    """

    matrix: Matrix  # (rows, n)
    selected: Flags  # (n,)
    net: Floats  # (n,)
    starts: Ints | None = None  # (m,) each scenario's first row; None: one row each
    offsets: Floats | None = None  # (rows,)

    def row_losses(self, shares: Floats) -> Floats:
        """(rows,) losses at (n,) shares, in the units of the table."""
        shares = shares * self.selected
        losses = product(self.matrix, shares)
        losses -= self.net @ shares
        if self.offsets is not None:
            losses -= self.offsets
        rows = self._cancelling_rows(shares, losses)
        size = max(_BLOCK_CELLS // shares.size, 1)
        for start in range(0, rows.size, size):
            block = rows[start : start + size]
            losses[block] = self._accurate_losses(shares, block)
        return losses

    def _cancelling_rows(self, shares: Floats, losses: Floats) -> Ints:
        """Those whose loss is so small beside its terms that their rounding is a part of it."""
        least, most = self._column_ranges
        net_terms = np.abs(self.net) @ np.abs(shares)
        if not net_terms and self.offsets is None and min(least.min(), shares.min()) >= 0:
            return np.zeros(0, dtype=np.int64)
        largest_terms = np.maximum(-least, most) @ np.abs(shares) + net_terms
        rows = np.flatnonzero(np.abs(losses) < CANCELLATION * largest_terms)
        terms = product(abs(self.matrix[rows]), np.abs(shares)) + net_terms
        return rows[np.abs(losses[rows]) < CANCELLATION * terms]

    @cached_property
    def _column_ranges(self) -> tuple[Floats, Floats]:
        return column_ranges(self.matrix)

    def _accurate_losses(self, shares: Floats, rows: Ints) -> Floats:
        entries = dense(self.matrix[rows])
        offsets = np.zeros(rows.size) if self.offsets is None else self.offsets[rows]
        parts = np.column_stack([entries, np.broadcast_to(self.net, entries.shape), offsets])
        return accurate_product(parts, np.concatenate([shares, -shares, [-1.0]]))

    def losses(self, shares: Floats) -> Floats:
        """(m,) losses of the scenarios at (n,) shares, in the units of the table."""
        return largest_by_scenario(self.row_losses(shares), self.starts)

    def less(self, amounts: Floats) -> "Exposure":
        """With amounts · shares taken off every loss, for the selected contracts and the others."""
        matrix = self.matrix if self.selected.all() else scaled_columns(self.matrix, self.selected)
        net = self.net * self.selected + amounts
        return replace(self, matrix=matrix, selected=np.ones_like(self.selected), net=net)

    def subgradient(self, shares: Floats, scenarios: Ints, weights: Floats) -> Floats:
        """(n,) subgradient of Σ weight · loss over `scenarios`."""
        gradient = combination(self.matrix, self._worst_rows(shares, scenarios), weights)
        gradient -= weights.sum() * self.net
        return gradient * self.selected

    def terms(self, shares: Floats, scenarios: Ints, weights: Floats) -> Floats:
        """(n,) the magnitude of each contract's terms in Σ weight · loss over `scenarios`."""
        return self.row_terms(shares, self._worst_rows(shares, scenarios), weights)

    def row_terms(self, shares: Floats, rows: Ints, weights: Floats) -> Floats:
        """As `terms`, for a weighted sum of rows."""
        entries = combination(abs(self.matrix[rows]), np.arange(rows.size), weights)
        return (entries + weights.sum() * np.abs(self.net)) * np.abs(shares) * self.selected

    def row_limit(self, row: int, most: float) -> float:
        """What a row's terms may sum to, for its loss to be at most `most`."""
        return most if self.offsets is None else most + float(self.offsets[row])

    def _worst_rows(self, shares: Floats, scenarios: Ints) -> Ints:
        if self.starts is None:
            return scenarios
        return worst_rows(self.row_losses(shares), self.starts)[scenarios]


@dataclass(frozen=True, eq=False)
class ConvexExposure:
    """Losses from a user's function, shares → ((m,) values, (m, n) subgradients)."""

    function: UserFunction
    scenarios: int

    def losses(self, shares: Floats) -> Floats:
        """(m,) losses of the scenarios at (n,) shares."""
        return call_convex(self.function, shares, (self.scenarios,))[0]

    def subgradient(self, shares: Floats, scenarios: Ints, weights: Floats) -> Floats:
        """(n,) subgradient of Σ weight · loss over `scenarios`."""
        return weights @ call_convex(self.function, shares, (self.scenarios,))[1][scenarios]

    def terms(self, shares: Floats, scenarios: Ints, weights: Floats) -> Floats:
        """(n,) the magnitude of the subgradient, as the function's own terms are unknown."""
        return np.abs(self.subgradient(shares, scenarios, weights))


def call_convex(
    function: UserFunction, shares: Floats, shape: tuple[int, ...] | None
) -> tuple[Floats, Floats]:
    """The function's checked answer. `shape` is that of its value; None allows any (m,)."""
    answer = function(shares.copy())
    try:
        value, subgradient = (np.asarray(part, dtype=np.float64) for part in answer)
        shape = (len(value),) if shape is None else shape
        fits = value.shape == shape and subgradient.shape == (*shape, shares.size)
    except (TypeError, ValueError):
        fits = False
    if not (fits and np.isfinite(value).all() and np.isfinite(subgradient).all()):
        wanted = "a number and (n,)" if shape == () else "(m,) values and (m, n)"
        raise InputError(
            f"the function {name_of(function)} must return {wanted} subgradients, all finite, "
            f"for n = {shares.size} contracts. At the shares {shares} it did not."
        )
    return value, subgradient


def name_of(thing: object) -> str:
    """A user's function or plugin, by its own name if it has one."""
    return str(getattr(thing, "name", None) or getattr(thing, "__name__", type(thing).__name__))


def largest_by_scenario(row_values: Floats, starts: Ints | None) -> Floats:
    """(m,) the largest value among each scenario's rows, which begin at `starts` (or None)."""
    return row_values if starts is None else np.maximum.reduceat(row_values, starts)


def scenario_of_rows(starts: Ints | None, rows: int) -> Ints:
    """(rows,) the scenario that each row belongs to."""
    if starts is None:
        return np.arange(rows)
    return np.repeat(np.arange(starts.size), np.diff(starts, append=rows))


def worst_rows(row_values: Floats, starts: Ints | None) -> Ints:
    """For each scenario, the first of its rows with the largest value."""
    if starts is None:
        return np.arange(row_values.size)
    worst = np.repeat(
        largest_by_scenario(row_values, starts), np.diff(starts, append=row_values.size)
    )
    candidates = np.flatnonzero(row_values == worst)
    return candidates[np.searchsorted(candidates, starts)]
