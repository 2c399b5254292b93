"""A VaR of the problem, objective or constraint, as scaled rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import range_over_box
from bnc.formulation.variables import Variables
from bnc.kernels.smooth_quantile import combine_rows
from bnc.kernels.vectors import multiply
from bnc.model.exposure import Exposure, largest_by_scenario, scenario_of_rows
from bnc.model.risk import Tail


@dataclass(frozen=True, eq=False)
class ScaledVaR:
    """A VaR as rows of losses, of which only the tail's budget may exceed a threshold.

    A scenario exceeds if any of its rows does. The threshold is `limit`, or for the objective
    the VaR that is being minimised. Scenarios keep the user's numbering.
    """

    name: str
    losses: Floats  # (rows, width)
    starts: Ints | None  # each scenario's first row; None: one row each
    tail: Tail
    limit: float | None
    unit: float  # the user's loss = ours · unit
    variables: Variables

    def row_losses(self, x: Floats) -> Floats:
        product = np.empty(len(self.losses))
        multiply(self.losses, np.array(x[: self.variables.width]), product)
        return product

    def rows(self, chosen: Ints) -> Floats:
        return self.losses[chosen]

    def combination(self, factors: Floats) -> Floats:
        """(width,) the sum of the rows, each times its factor."""
        combined = np.empty(self.variables.width)
        combine_rows(self.losses, factors, combined)
        return combined

    def by_scenario(self, row_values: Floats) -> Floats:
        return largest_by_scenario(row_values, self.starts)

    def value_at_risk(self, x: Floats) -> float:
        return self.tail.value_at_risk(self.by_scenario(self.row_losses(x)))

    def threshold(self, target: float) -> float:
        """Where scenarios begin to exceed, in a portfolio whose objective is `target`."""
        return target if self.limit is None else self.limit

    @cached_property
    def scenario_of(self) -> Ints:
        return scenario_of_rows(self.starts, len(self.losses))

    @cached_property
    def row_masses(self) -> Floats:
        return self.tail.masses[self.scenario_of]

    @cached_property
    def box_range(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each row's loss over the box."""
        return range_over_box(self.losses, self.variables.outer)

    @cached_property
    def largest_loss(self) -> float:
        """No loss or gain in the box is larger than this."""
        return float(max(-self.box_range[0].min(), self.box_range[1].max()))

    @cached_property
    def natural_bound(self) -> float:
        """No VaR is below that of each scenario's least loss. It is 0 for a long-only book."""
        return self.tail.value_at_risk(self.by_scenario(self.box_range[0]))

    @property
    def natural_big_m(self) -> Floats:
        """(rows,) how far each loss can be above the threshold."""
        return self.box_range[1] - self.threshold(self.natural_bound)


def scaled_losses(exposure: Exposure, variables: Variables, unit: float) -> Floats:
    n = variables.share_units.size
    losses = np.zeros((len(exposure.matrix), variables.width))
    np.subtract(exposure.matrix, exposure.net, out=losses[:, :n])
    losses[:, :n] *= variables.share_units * exposure.selected / unit
    if exposure.offsets is not None:
        losses[:, n] = -exposure.offsets / unit
    return losses
