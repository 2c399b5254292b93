"""The checker's statement of a problem, scaled for the kernel by powers of two, which is exact."""

import threading
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import up
from bnc.checker.proof_file import Kind
from bnc.checker.statement import Statement
from bnc.fast_path.scenario_search import ScenarioSearch, VaRTable
from bnc.formulation.rotations import Rotations, positions_and_budgets
from bnc.formulation.scaling import power_of_two
from bnc.kernels.box_lp import Polytope
from bnc.kernels.proof_log import Steps
from bnc.prover.screening import Screening
from bnc.prover.spool import one_step
from bnc.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Search:
    """The kernel's arrays for one target, and the way from them back to the statement."""

    arrays: ScenarioSearch
    ids: Ints  # the statement's number for each row
    units: Floats  # its row = the kernel's · unit
    blocks: int
    cuts: int


class ScaledStatement:
    """Makes the searches of a proof, and holds the steps that come before its trees."""

    def __init__(self, statement: Statement, run: Run) -> None:
        self.statement, self._run, steps = statement, run, statement.steps
        # Branching counts steps from the lower bound, so the box is widened to the grid.
        grid = np.where(steps > 0, steps, 1.0)
        lower = np.where(steps > 0, np.floor(statement.lower / grid + 1e-9) * grid, statement.lower)
        upper = np.where(steps > 0, np.ceil(statement.upper / grid - 1e-9) * grid, statement.upper)
        self.variable_units = units = power_of_two(np.maximum(-lower, upper))
        self.lower, self.upper, self.steps = lower / units, upper / units, steps / units
        self.lowest_steps = np.rint(lower / grid)[statement.integers]
        tables, first = statement.var_tables, statement.first_hard
        self._rows = statement.rows * units
        self._units = power_of_two(np.abs(self._rows).max(axis=1, initial=0.0))
        self._starts = np.cumsum([0, *(len(table.rows) for table in tables)])
        self._units[:first] = np.repeat(
            [r.unit for r in run.scaled.var_risks], np.diff(self._starts)
        )
        if statement.has_cost and run.best is not None:
            self._units[first] = min(self._units[first], abs(run.scaled.unit))
        self._rows /= self._units[:, None]
        self.screening = Screening(statement)
        self.first_row_of_scenario = np.unique(statement.scenario_of_rows, return_index=True)[1]
        self.cuts: list[tuple[Floats, float, bool]] = []
        self._cut_steps: list[Steps] = []
        self._lock = threading.Lock()

    def first_steps(self) -> list[Steps]:
        return [*self._cut_steps, *self.screening.before_trees()]

    def screen(self, target: float) -> None:
        """For the portfolios that meet this target. It must come before any search."""
        own, linear = slice(self.statement.first_hard), self.hard_rows(target, 0)
        table = self._rows[own], self._units[own]
        self.screening.by_linear_rows(target, table, linear, self._run.clock)

    def add_cut(self, number: int, rows: Ints, weights: Floats, x: Floats | None = None) -> None:
        """A cut of one CVaR, unless it is known or, given `x`, does not cut that off."""
        row, limit, is_objective = self.statement.cut(number, rows, weights)
        target = self._run.target * abs(self._run.scaled.unit) if is_objective else 0.0
        if x is not None and not row @ x > limit + target:
            return
        with self._lock:
            if not any(np.array_equal(row, known) for known, _, _ in self.cuts):
                slot = self.statement.first_cut + len(self.cuts)
                self._cut_steps.append(one_step(Kind.CUT, slot, float(number), rows, weights))
                self.cuts.append((row, limit, is_objective))

    def hard_rows(self, target: float, cuts: int) -> tuple[Polytope, Ints, Floats]:
        """The linear rows and the first cuts, with their numbers and their units."""
        statement = self.statement
        ids = np.arange(statement.first_hard, statement.first_grid)
        rows, units, limits = self._rows[ids], self._units[ids], statement.limits_at(target)[ids]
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
        hard = Polytope(self.lower, self.upper, rows[kept], np.full(limits.size, -np.inf), limits)
        return hard, ids[kept], units[kept]

    def search(
        self, target: float, rotations: Rotations | None, rotation: int, blocks: int
    ) -> Search:
        statement, cuts, tables = self.statement, len(self.cuts), []
        limits = statement.limits_at(target) / self._units
        most = self.screening.most / self._units[: statement.first_hard]
        is_certain = np.isin(np.arange(most.size), list(self.screening.certain))
        for number, table in enumerate(statement.var_tables):
            own, tail = slice(*self._starts[number : number + 2]), table.risk.tail
            positions, allowed = positions_and_budgets(tail, number, rotations, rotation)
            is_possible = tail.masses[table.scenario] > 0
            certain = np.bincount(table.scenario, is_certain[own], tail.masses.size) > 0
            rows = (
                self._rows[own],
                limits[own],
                np.where(is_possible, most[own], -np.inf),
                table.scenario,
            )
            tables.append(VaRTable(*rows, tail.masses, certain, positions, allowed, blocks))
        if not tables:  # the kernel then closes a node by a budget of 0 without scenarios
            none, one = np.zeros(0), np.zeros(1)
            rows = np.zeros((0, 0)), none, none, none.astype(np.int64)
            tables.append(VaRTable(*rows, one, one > 0, one.astype(np.int64), one, 1))
        hard, ids, units = self.hard_rows(target, cuts)
        shares = len(self._run.scaled.resolved.contracts)
        arrays = ScenarioSearch.assembled(target, tables, hard, self.steps, shares)
        live = arrays.live  # their big-Ms must be the checker's, which have no floor
        arrays.problem.big_m[:] = most[live] - limits[live]
        grid = np.arange(statement.first_grid, statement.first_cut)
        grid_units = self.variable_units[statement.integers].repeat(2)
        units = np.concatenate([self._units[live], grid_units, units])
        return Search(arrays, np.concatenate([live, grid, ids]), units, blocks, cuts)

    def shares_of(self, x: Floats) -> Floats:
        """Of a point of the kernel's."""
        shares = (x * self.variable_units)[: len(self._run.scaled.resolved.contracts)]
        for (contract, side), switch in self.statement.switches.items():
            if x[switch] < 0.5 and side * shares[contract] > 0:
                shares[contract] = 0.0
        return shares
