"""A VaR of the problem, objective or constraint, as scaled rows."""

from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import range_over_box
from bnc.formulation.scaled_rows import ScaledRows
from bnc.formulation.variables import Variables
from bnc.kernels.vectors import multiply
from bnc.matrices import is_sparse
from bnc.model.exposure import Exposure, largest_by_scenario, scenario_of_rows
from bnc.model.tail_risks import VaR


class ScaledVaR:
    """A VaR as rows of losses, of which only the tail's budget may exceed a threshold.

    A scenario exceeds if any of its rows does. The threshold is `limit`, or for the objective
    the VaR that is being minimised. Scenarios keep the user's numbering.
    """

    def __init__(
        self, name: str, risk: VaR, variables: Variables, limit: float | None, unit: float
    ) -> None:
        exposure = risk.exposure
        assert isinstance(exposure, Exposure)
        self.name = name
        self.tail = risk.tail
        self.limit = limit
        self.variables = variables
        self.unit = unit  # the user's loss = ours · unit
        self.starts = exposure.starts  # each scenario's first row; None: one row each
        self.table = ScaledRows.of(exposure, variables, unit)
        self.row_count = int(exposure.matrix.shape[0])
        self.cells = self.row_count * variables.width
        self._is_sparse = is_sparse(exposure.matrix)

    @cached_property
    def losses(self) -> Floats:
        """(rows, width) in full, as the exact searches need them."""
        return self.table.rows(slice(None))

    def row_losses(self, x: Floats) -> Floats:
        if self._is_sparse:
            return self.table.losses(x)
        product = np.empty(self.row_count)
        multiply(self.losses, np.array(x[: self.variables.width]), product)
        return product

    def rows(self, chosen: Ints) -> Floats:
        return self.table.rows(chosen) if self._is_sparse else self.losses[chosen]

    def by_scenario(self, row_values: Floats) -> Floats:
        return largest_by_scenario(row_values, self.starts)

    def value_at_risk(self, x: Floats) -> float:
        return self.tail.value_at_risk(self.by_scenario(self.row_losses(x)))

    def threshold(self, target: float) -> float:
        """Where scenarios begin to exceed, in a portfolio whose objective is `target`."""
        return target if self.limit is None else self.limit

    @cached_property
    def scenario_of(self) -> Ints:
        return scenario_of_rows(self.starts, self.row_count)

    @cached_property
    def row_masses(self) -> Floats:
        return self.tail.masses[self.scenario_of]

    @cached_property
    def box_range(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each row's loss over the box."""
        if self._is_sparse:
            return self.table.sparse_range(self.variables.outer)
        return range_over_box(self.losses, self.variables.outer)

    @cached_property
    def largest_loss(self) -> float:
        """No loss or gain of a possible scenario is larger than this, within the box."""
        least, most = (end[self.row_masses > 0] for end in self.box_range)
        return float(max(-least.min(), most.max()))

    @cached_property
    def natural_bound(self) -> float:
        """No VaR is below that of each scenario's least loss. It is 0 for a long-only book."""
        return self.tail.value_at_risk(self.by_scenario(self.box_range[0]))

    @property
    def natural_big_m(self) -> Floats:
        """(rows,) how far each loss can be above the threshold."""
        return self.box_range[1] - self.threshold(self.natural_bound)
