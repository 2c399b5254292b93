"""A convex risk of the problem, objective or constraint, in the scaled problem's units."""

from functools import cached_property

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import reach
from bnc.formulation.scaled_rows import ScaledRows
from bnc.formulation.variables import Variables
from bnc.model.exposure import Exposure
from bnc.model.measures import ConvexRisk


class ScaledConvexRisk:
    """A risk that cuts keep within `limit`, or that is the objective if that is None.

    It scales the shares and not the losses, so that a large table is not copied.
    """

    def __init__(
        self, name: str, risk: ConvexRisk, variables: Variables, limit: float | None, unit: float
    ) -> None:
        assert isinstance(risk.exposure, Exposure)
        self.name = name
        self.limit = limit
        self.is_smooth = risk.is_smooth
        self.unit = unit  # the user's loss = ours · unit
        self.starts = risk.exposure.starts  # each scenario's first row; None: one row each
        self.table = ScaledRows.of(risk.exposure, variables, unit)
        self._measure = risk
        self._share_units = variables.share_units
        self._box = variables.outer

    def cut(self, x: Floats) -> Floats:
        """(width,) a row that equals the risk at `x`, and is at most the risk everywhere."""
        units = self._share_units
        row = np.zeros(self.table.width)
        row[: units.size] = self._measure.cut(x[: units.size] * units) * units / self.unit
        return row

    @cached_property
    def largest_loss(self) -> float:
        """Within the box, the risk is no larger than this, either way."""
        shares = self._share_units * reach(self._box)[: self._share_units.size]
        return 1.01 * float(self._measure.stand_alone() @ shares) / self.unit

    def threshold(self, target: float) -> float:
        """What the risk may be at most, in a portfolio whose objective is `target`."""
        return target if self.limit is None else self.limit
