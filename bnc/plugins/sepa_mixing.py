"""Luedtke's mixing inequalities, numbered as in Feng, Wächter and Staum.

For a pivot i, with d ascending as `Point.relative_excess` gives it and M its last entry:

    (12)  L_i x − z ≤ d_1 + Σ_s (d_t(s+1) − d_ts) y_ts      for a chain t from 1 to the last
    (13)  the same for the chain {1, j}
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.errors import InputError, require_number, require_whole_number
from bnc.kernels.mixing import most_violated_mixing
from bnc.scip.extension.cut import Cut
from bnc.scip.extension.point import Point
from bnc.tolerances import SCIP_INTEGRALITY

_LAZY_VIOLATION = 1e-6
_LAZY_PIVOTS = 10


@dataclass(frozen=True, kw_only=True)
class MixingSeparator:
    """A separator of Luedtke's mixing inequalities.

    For each scenario that is above z, it yields the most violated one.

    Args:
        frequency: It runs at depths that are a multiple of this. 0 means the root alone.
        min_violation: The least violation worth a cut, as a fraction of `point.loss_scale`.
        max_cuts: The most cuts in one round.
    """

    name: ClassVar[str] = "mixing"
    frequency: int = 0
    min_violation: float = 0.01
    max_cuts: int = 200

    def __post_init__(self) -> None:
        require_whole_number(self.frequency, "frequency", least=0)
        require_whole_number(self.max_cuts, "max_cuts", least=1)
        if require_number(self.min_violation, "min_violation", 0.01) < 0:
            raise InputError(f"min_violation is {self.min_violation}, but must be 0 or more.")

    def __call__(self, point: Point) -> Iterator[Cut]:
        least = self.min_violation * point.loss_scale
        found = 0
        for pivot in _worst_first(point, (point.excess > least) & (point.y < 1 - SCIP_INTEGRALITY)):
            if cut := _most_violated(point, pivot, least):
                yield cut
                if (found := found + 1) == self.max_cuts:
                    return


def lazy_mixing(point: Point) -> Iterator[Cut]:
    """At an integer point: (12) and the violated (13), for scenarios above z whose y is 0."""
    least = _LAZY_VIOLATION * point.loss_scale
    for pivot in _worst_first(point, (point.excess > least) & (point.y < 0.5))[:_LAZY_PIVOTS]:
        if (strongest := _most_violated(point, pivot, least)) is None:
            continue
        yield strongest
        scenarios, d = point.relative_excess(pivot)
        y = point.y[scenarios]
        limits = d[0] + (d - d[0]) * y[0] + (d[-1] - d) * y
        for j in (1 + np.flatnonzero(point.excess[pivot] - limits[1:-1] > least)).tolist():
            cut = _cut(point, pivot, scenarios[[0, j]], np.array([d[j] - d[0], d[-1] - d[j]]), d[0])
            if cut.y != strongest.y:
                yield cut


def _worst_first(point: Point, eligible: np.ndarray) -> list[int]:
    pivots = np.flatnonzero(eligible & (point.weights > 0))
    return [*map(int, pivots[np.argsort(-point.excess[pivots], kind="stable")])]


def _most_violated(point: Point, pivot: int, least: float) -> Cut | None:
    scenarios, d = point.relative_excess(pivot)
    coefficients = np.empty(d.size)
    if point.excess[pivot] - most_violated_mixing(d, point.y[scenarios], coefficients) <= least:
        return None
    return _cut(point, pivot, scenarios, coefficients, d[0])


def _cut(point: Point, pivot: int, scenarios: Ints, coefficients: Floats, first: float) -> Cut:
    y = {j: -c for j, c in zip(scenarios.tolist(), coefficients.tolist(), strict=True) if c}
    return Cut(shares=point.losses[pivot], z=-1.0, y=y, max=first + point.offsets[pivot])
