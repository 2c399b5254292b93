"""The checker's statement of a problem, scaled for the kernel by powers of two, which is exact."""

import threading
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import up
from bnc.checker.proof_file import Kind
from bnc.checker.statement import Statement
from bnc.formulation.scaling import power_of_two
from bnc.kernels.box_lp import Polytope
from bnc.kernels.proof_log import Steps
from bnc.runtime.run import Run
from bnc.search.proof.spool import one_step


class HardRows(NamedTuple):
    """Rows that no portfolio may break, and the way from them back to the statement."""

    polytope: Polytope
    ids: Ints  # the statement's number for each row
    units: Floats  # its row = the polytope's · unit


class ScaledStatement:
    """The statement's rows in the kernel's units, and the CVaR cuts that are added to them.

    Targets are given in the run's units.

    Attributes:
        losses: The rows of all the VaRs, of which `var_rows` picks each one's.
        loss_units: The statement's row = that of `losses` · unit.
        objective_unit: The statement's target = the run's · unit.
        lowest_steps: For each integer variable, its lower bound in steps.
    """

    def __init__(self, statement: Statement, run: Run) -> None:
        self.statement = statement
        self._run = run
        self.objective_unit = abs(run.scaled.unit)
        self._scale_variables()
        self._scale_rows()
        self.first_row_of_scenario = np.unique(statement.scenario_of_rows, return_index=True)[1]
        self.cuts: list[tuple[Floats, float, bool]] = []
        self.cut_steps: list[Steps] = []
        self._lock = threading.Lock()

    def _scale_variables(self) -> None:
        """Branching counts steps from the lower bound, so the box is widened to the grid."""
        statement = self.statement
        has_step = statement.steps > 0
        grid = np.where(has_step, statement.steps, 1.0)
        lower = np.where(has_step, np.floor(statement.lower / grid + 1e-9) * grid, statement.lower)
        upper = np.where(has_step, np.ceil(statement.upper / grid - 1e-9) * grid, statement.upper)
        self.variable_units = power_of_two(np.maximum(-lower, upper))
        self.lower = lower / self.variable_units
        self.upper = upper / self.variable_units
        self.steps = statement.steps / self.variable_units
        self.lowest_steps = np.rint(lower / grid)[statement.integers]

    def _scale_rows(self) -> None:
        statement = self.statement
        first_hard = statement.first_hard
        sizes = [len(table.rows) for table in statement.var_tables]
        self._rows = statement.rows * self.variable_units
        self._units = power_of_two(np.abs(self._rows).max(axis=1, initial=0.0))
        self._units[:first_hard] = np.repeat([r.unit for r in self._run.scaled.var_risks], sizes)
        if statement.has_cost and self._run.best is not None:
            self._units[first_hard] = min(self._units[first_hard], self.objective_unit)
        self._rows /= self._units[:, None]
        self.losses = self._rows[:first_hard]
        self.loss_units = self._units[:first_hard]
        self.var_rows = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]

    def thresholds_at(self, target: float) -> Floats:
        """Where each row of `losses` begins to exceed."""
        limits = self.statement.limits_at(target * self.objective_unit)
        return limits[: self.statement.first_hard] / self.loss_units

    def add_cut(self, number: int, rows: Ints, weights: Floats, x: Floats | None = None) -> None:
        """Add a cut of one CVaR, unless it is known or, given `x`, does not cut that off."""
        row, limit, is_objective = self.statement.cut(number, rows, weights)
        target = self._run.target * self.objective_unit if is_objective else 0.0
        if x is not None and not row @ x > limit + target:
            return
        with self._lock:
            if not any(np.array_equal(row, known) for known, _, _ in self.cuts):
                slot = self.statement.first_cut + len(self.cuts)
                self.cut_steps.append(one_step(Kind.CUT, slot, float(number), rows, weights))
                self.cuts.append((row, limit, is_objective))

    def hard_rows(self, target: float, cuts: int) -> HardRows:
        """The linear rows, and so many of the cuts."""
        statement = self.statement
        target *= self.objective_unit
        ids = np.arange(statement.first_hard, statement.first_grid)
        rows = self._rows[ids]
        units = self._units[ids]
        limits = statement.limits_at(target)[ids]
        if cuts:
            added, bases, are_objective = map(np.array, zip(*self.cuts[:cuts], strict=True))
            added = added * self.variable_units
            sizes = power_of_two(np.abs(added).max(axis=1))
            ids = np.append(ids, statement.first_cut + np.arange(cuts))
            units = np.append(units, sizes)
            rows = np.vstack([rows, added / sizes[:, None]])
            limits = np.append(limits, np.where(are_objective, up(bases + target), bases))
        kept = np.isfinite(limits)
        limits = (limits / units)[kept]
        no_limits = np.full(limits.size, -np.inf)
        polytope = Polytope(self.lower, self.upper, rows[kept], no_limits, limits)
        return HardRows(polytope, ids[kept], units[kept])

    def shares_of(self, x: Floats) -> Floats:
        """The shares at a point of the kernel's."""
        shares = (x * self.variable_units)[: len(self._run.scaled.resolved.contracts)]
        for (contract, side), switch in self.statement.switches.items():
            if x[switch] < 0.5 and side * shares[contract] > 0:
                shares[contract] = 0.0
        return shares
