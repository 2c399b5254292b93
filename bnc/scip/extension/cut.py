"""Linear inequalities in the user's own units and numbering."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, InvalidCutError


@dataclass(frozen=True, kw_only=True, eq=False)
class Cut:
    """A linear inequality that a separator or a branching rule adds, in the user's units.

    `Cut(shares=a, z=b, y=c, min=lower, max=upper)` stands for the inequality

        lower ≤ a·x + b·z + Σ c[i]·y_i ≤ upper

    in the model's variables: the shares x, the VaR z, and a binary y_i that lets scenario i
    exceed z. Under a limit on a VaR, z is that limit. A coefficient that is left out is 0.
    A separator's cut must hold at every feasible (x, z, y), and a `Child`'s only in its branch.

    Args:
        shares: (contracts,) coefficients, in the order of `problem.names`.
        z: The coefficient of the VaR.
        y: Scenario → coefficient, or (scenarios,). Scenarios are numbered from 0.
        min: The lower limit. Give this, `max` or both.
        max: The upper limit.
    """

    shares: Any = None
    z: float = 0.0
    y: Any = None
    min: float = -math.inf
    max: float = math.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class Child:
    """One branch of a node. Together, a rule's children must cover every solution in it.

    Args:
        exceeds: Scenario → whether it may exceed the VaR there. This fixes its y.
        cuts: Inequalities that hold in this branch alone.
        label: For the recorded tree. By default it describes `exceeds`.
    """

    exceeds: Mapping[int, bool] = field(default_factory=dict)
    cuts: Sequence[Cut] = ()
    label: str = ""


@dataclass(frozen=True, eq=False)
class CheckedCut:
    """A user's `Cut`, checked to be well formed, with plain numbers in every field."""

    shares: Floats
    z: float
    y: dict[int, float]
    least: float
    most: float

    @classmethod
    def of(cls, cut: object, contracts: int, scenarios: int, author: str) -> "CheckedCut":
        if not isinstance(cut, Cut):
            raise InputError(f"{author} gave {cut!r}, but must give a bnc.Cut.")
        try:
            shares = (
                np.zeros(contracts) if cut.shares is None else np.array(cut.shares, dtype=float)
            )
            y = _sparse(cut.y, scenarios)
            checked = cls(shares, float(cut.z), y, float(cut.min), float(cut.max))
            sound = shares.shape == (contracts,) and all(0 <= i < scenarios for i in y)
            sound &= math.isfinite(shares.sum() + checked.z + sum(y.values()))
            sound &= checked.least <= checked.most and not math.isnan(checked.most - checked.least)
            sound &= math.isfinite(checked.least) or math.isfinite(checked.most)
        except (TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(
                f"{author} gave a malformed cut. It needs a min or a max, {contracts} finite "
                f"coefficients in `shares`, and scenarios from 0 to {scenarios - 1} in `y`: {cut}"
            )
        return checked

    def violation(self, shares: Floats, z: float, y: Floats) -> float:
        """By how much a point breaks the cut, as a fraction of the cut's terms."""
        terms = np.array(
            [*self.shares * shares, self.z * z, *(c * y[i] for i, c in self.y.items())]
        )
        size = np.abs(self.shares).sum() + abs(self.z * z) + sum(map(abs, self.y.values()))
        return float(max(self.least - terms.sum(), terms.sum() - self.most) / (size or 1.0))


def _sparse(y: Any, scenarios: int) -> dict[int, float]:
    if y is None or isinstance(y, Mapping):
        return {int(i): float(value) for i, value in (y or {}).items() if value}
    dense = np.array(y, dtype=float).reshape(scenarios)
    return {i: float(dense[i]) for i in np.flatnonzero(dense).tolist()}


def invalid(author: str, cut: CheckedCut, shares: Floats, z: float, y: Floats) -> InvalidCutError:
    value = cut.shares @ shares + cut.z * z + sum(c * y[i] for i, c in cut.y.items())
    error = InvalidCutError(
        f"{author} gave an invalid cut.\n"
        f"  the cut: {cut.least:.9g} <= {cut.shares}·shares {cut.z:+.9g}·z + {cut.y}·y "
        f"<= {cut.most:.9g}\n"
        f"  removes the feasible point: shares = {shares}, z = {z:.9g}, "
        f"y = 1 for the scenarios {np.flatnonzero(y).tolist()}\n"
        f"  where its value is {value:.9g}"
    )
    error.shares = shares
    error.z = z
    error.y = y
    return error
