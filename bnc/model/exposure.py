"""Each scenario's loss as a function of the shares: what a risk measure is taken of."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError
from bnc.matrices import Matrix, combination, product, scaled_columns

UserFunction = Callable[[Floats], tuple[Any, Any]]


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
        return losses if self.offsets is None else losses - self.offsets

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
        rows = scenarios
        if self.starts is not None:
            rows = worst_rows(self.row_losses(shares), self.starts)[scenarios]
        gradient = combination(self.matrix, rows, weights)
        gradient -= weights.sum() * self.net
        return gradient * self.selected

    def size(self, shares: Floats, scenario: int) -> float:
        """The magnitude of the terms in one scenario's loss, which sets its rounding error."""
        gradient = self.subgradient(shares, np.array([scenario]), np.ones(1))
        return float((np.abs(gradient) + np.abs(self.net) * self.selected) @ np.abs(shares))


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

    def size(self, shares: Floats, scenario: int) -> float:
        """The magnitude of one scenario's subgradient, which sets its rounding error."""
        return float(np.abs(self.subgradient(shares, np.array([scenario]), np.ones(1))).sum())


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
