"""What "near 0" means for an objective, where a relative gap could never close."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.model.measures import Measure
from bnc.tolerances import ZERO_OBJECTIVE


class NearZero(NamedTuple):
    """The scale of one portfolio's objective, in the scaled problem's units."""

    size: float
    is_zero: bool  # whether the objective is 0, but for rounding or residue


@dataclass(frozen=True, eq=False)
class ObjectiveScale:
    """Finds that scale from what a portfolio holds, and from the terms in its objective.

    Attributes:
        unit: The user's objective = ± ours · unit.
        ordinary_sizes: What each contract adds to the objective at a share of 1, in ordinary
            scenarios and in the user's units. It is 0 for one that adds nothing.
        largest: The scale is never above this: the smallest contract at its largest share.
        residue: A loss up to this may be what a subtraction left of 0.
    """

    objective: Measure
    unit: float
    ordinary_sizes: Floats
    largest: float
    residue: float = 0.0

    def near(self, shares: Floats, value: float) -> NearZero:
        """For (n,) shares whose scaled objective is `value`."""
        if abs(value) >= self.largest:  # which saves a pass over the losses
            return NearZero(self.largest, is_zero=False)
        terms = self.objective.size(shares) / self.unit
        residue = self.residue * np.abs(shares).sum() / self.unit
        size = min(self.largest, self._of_holdings(shares))
        return NearZero(size, bool(abs(value) <= ZERO_OBJECTIVE * terms + residue))

    def _of_holdings(self, shares: Floats) -> float:
        """Next to nothing has no size, so it counts as the smallest contract at a share of 1."""
        sizes = self.ordinary_sizes
        smallest = sizes[sizes > 0].min(initial=np.inf)
        return float(max(sizes @ np.abs(shares), smallest)) / self.unit
