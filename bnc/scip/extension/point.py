"""The current LP solution, as a plugin sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError
from bnc.formulation.scaled_var import ScaledVaR
from bnc.model.exposure import worst_rows
from bnc.runtime.run import Run
from bnc.search.big_m.pair_bounds import RelativeExcess


class PointTables:
    """The losses and relative excessive losses that all the points of one VaR share."""

    def __init__(self, run: Run, var_risk: ScaledVaR | None) -> None:
        self.run = run
        self._var_risk = var_risk

    @property
    def var_risk(self) -> ScaledVaR:
        if self._var_risk is None:
            raise InputError("this problem has no VaR, so a point has only shares and a depth.")
        return self._var_risk

    @property
    def has_var(self) -> bool:
        return self._var_risk is not None

    @cached_property
    def relative_excess(self) -> RelativeExcess:
        return RelativeExcess(self.run, self.var_risk)

    @cached_property
    def losses(self) -> Floats:
        units = self.run.scaled.variables.share_units
        losses = self.var_risk.losses[:, : units.size] * (self.var_risk.unit / units)
        losses.flags.writeable = False
        return losses


class Point:
    """The current LP solution, which bnc passes to separators, branching rules and heuristics.

    It is in the user's units. Scenarios are numbered from 0, in the table's order.

    The model is `y_i = 0 ⇒ losses[i]·shares − offsets[i] ≤ z`, with `weights·y ≤ budget`. If a
    problem has several VaRs, a plugin is called for each in turn.

    Attributes:
        shares: (contracts,) in the order of `problem.names`.
        z: The VaR. For a VaR constraint, its limit.
        depth: The depth of the node. The root's is 0.
        data: Whatever is put in this dict is kept with the node, in the recorded tree.
    """

    def __init__(
        self,
        tables: PointTables,
        x: Floats,
        z: float,
        y: Callable[[], Floats],
        depth: int,
        data: dict[str, Any],
    ) -> None:
        self._tables = tables
        self._x = x
        self._y = y
        units = tables.run.scaled.variables.share_units
        self.shares: Floats = x[: units.size] * units
        self.z = z * tables.var_risk.unit if tables.has_var else 0.0
        self.depth = depth
        self.data = data

    @cached_property
    def y(self) -> Floats:
        """(scenarios,) between 0 and 1. A scenario that presolving removed has 0."""
        return self._y()

    @property
    def losses(self) -> Floats:
        """(scenarios, contracts). Of a scenario with several rows, the worst at this point."""
        losses = self._tables.losses
        return losses if self._tables.var_risk.starts is None else losses[self._rows]

    @cached_property
    def offsets(self) -> Floats:
        """(scenarios,) the limits of a `ChanceConstraint`, and otherwise 0."""
        var_risk = self._tables.var_risk
        return np.asarray(
            -var_risk.unit * var_risk.losses[self._rows, self.shares.size :].sum(axis=1)
        )

    @cached_property
    def excess(self) -> Floats:
        """(scenarios,) the portfolio's loss in each, less z."""
        return self._row_losses[self._rows] * self._tables.var_risk.unit - self.z

    @property
    def has_one_row(self) -> Flags:
        """(scenarios,) false for a scenario whose loss is the largest of several rows."""
        return np.asarray(np.bincount(self._tables.var_risk.scenario_of) == 1)

    @property
    def weights(self) -> Floats:
        """(scenarios,) whole numbers, in proportion to the probabilities. 1 if those are equal."""
        return self._tables.var_risk.tail.masses.copy()

    @property
    def budget(self) -> float:
        """The weight that may exceed z. For equal probabilities it is k."""
        return self._tables.var_risk.tail.budget

    @property
    def loss_scale(self) -> float:
        """The tail loss of a typical contract, for tolerances that suit the data."""
        return self._tables.var_risk.unit

    def relative_excess(self, scenario: int) -> tuple[Ints, Floats]:
        """The scenarios j with the least d_j = max (loss_i − loss_j) over all portfolios.

        They are computed once for each i.

        Args:
            scenario: The number i.

        Returns:
            (j, d) in ascending d, which is in units of loss. They end at the first j whose
                weight passes the budget, so equal probabilities give k + 1 of them. The last d
                is the tight big-M.
        """
        scenarios, excesses = self._tables.relative_excess.smallest(int(self._rows[scenario]))
        return scenarios.copy(), excesses * self._tables.var_risk.unit

    @cached_property
    def _row_losses(self) -> Floats:
        return self._tables.var_risk.row_losses(self._x)

    @cached_property
    def _rows(self) -> Ints:
        return worst_rows(self._row_losses, self._tables.var_risk.starts)


@dataclass(frozen=True, kw_only=True, slots=True)
class OpenNode:
    """A node that waits to be searched, as a node selector sees it.

    Figures are in the user's units, but negated for a maximum, so lower is always better.

    Attributes:
        number: Grows as nodes are made.
        depth: The root's is 0.
        bound: No portfolio below this node has a lower objective.
        is_child: Whether it is a child of the node that was searched last.
        best_bound: The least bound of any open node.
        incumbent: The objective of the best portfolio so far. Infinite if there is none.
    """

    number: int
    depth: int
    bound: float
    is_child: bool
    best_bound: float
    incumbent: float
