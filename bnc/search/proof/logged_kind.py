"""The kind of search whose steps a checker can follow. It works on the checker's own rows."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.rotations import Rotations
from bnc.runtime.run import Run
from bnc.search.big_m.screening import Screening
from bnc.search.proof.cvar_cuts import add_best_cuts, add_cuts_at
from bnc.search.proof.logged_search import LoggedSearch
from bnc.search.proof.scaled_statement import ScaledStatement
from bnc.search.proof.screening_steps import ScreeningSteps
from bnc.search.proof.spool import Spool
from bnc.search.scenario_search import ScenarioSearch, VaRTable
from bnc.search.search_kind import Budgets
from bnc.search.subproblem import LoggedSteps


class ClosedSearch(NamedTuple):
    """A search that has shown that no portfolio meets its target, with the steps that show it."""

    target: float  # in the run's units
    rotations: Rotations | None
    steps: Sequence[LoggedSteps]


class LoggedKind:
    """A `SearchKind` that gives the run only bounds whose steps it has.

    Attributes:
        best: The search with the highest target that is closed.
        small_gains: How many portfolios in a row have only just met the target.
    """

    may_rotate = True
    screens_by_pairs = False  # a proof has no step for that
    is_logged = True

    def __init__(
        self, run: Run, scaled: ScaledStatement, screening: ScreeningSteps, spool: Spool
    ) -> None:
        self._run = run
        self._scaled = scaled
        self._screening = screening
        self._spool = spool
        self.best: ClosedSearch | None = None
        self.small_gains = 0
        self._last_objective = run.objective
        self._lock = threading.Lock()

    @property
    def cut_count(self) -> int:
        return len(self._scaled.cuts)

    def screenings(self) -> list[Screening]:
        scaled = self._scaled
        most = self._screening.most / scaled.loss_units
        least = np.full(most.size, -np.inf)
        least[list(self._screening.certain)] = np.inf
        return [
            Screening(var_risk, least[rows], np.where(var_risk.row_masses > 0, most[rows], -np.inf))
            for var_risk, rows in zip(self._run.scaled.var_risks, scaled.var_rows, strict=True)
        ]

    def search_at(self, target: float, budgets: list[Budgets]) -> LoggedSearch:
        scaled = self._scaled
        statement = scaled.statement
        thresholds = scaled.thresholds_at(target)
        tables = [
            VaRTable.of(part, scaled.losses[rows], thresholds[rows])
            for part, rows in zip(budgets, scaled.var_rows, strict=True)
        ]
        hard, hard_ids, hard_units = scaled.hard_rows(target, self.cut_count)
        arrays = ScenarioSearch.assembled(
            target,
            tables or [VaRTable.without_rows()],
            hard,
            scaled.steps,
            lossless=len(self._run.scaled.resolved.contracts),
            least_big_m=0.0,  # as the checker has them
        )
        grid_ids = np.arange(statement.first_grid, statement.first_cut)
        grid_units = scaled.variable_units[statement.integers].repeat(2)
        return LoggedSearch(
            arrays=arrays,
            ids=np.concatenate([arrays.live, grid_ids, hard_ids]),
            units=np.concatenate([scaled.loss_units[arrays.live], grid_units, hard_units]),
            scaled=scaled,
            spool=self._spool,
        )

    def separate(self, candidate: Floats, target: float) -> Floats:
        self._count_last_gain()
        scaled = self._scaled
        add_cuts_at(scaled, candidate)
        if scaled.statement.cvar_tables and not scaled.statement.var_tables:
            # With its integers fixed the problem is convex, and one LP gives all the cuts needed.
            hard = scaled.hard_rows(target, 0).polytope
            is_fixed = scaled.steps > 0
            hard = hard._replace(
                lower=np.where(is_fixed, candidate, hard.lower),
                upper=np.where(is_fixed, candidate, hard.upper),
            )
            best = add_best_cuts(scaled, hard, target, candidate, self._run.clock)
            candidate = candidate if best is None else best
        return self._run.scaled.variables.point_of(scaled.shares_of(candidate))

    def _count_last_gain(self) -> None:
        with self._lock:
            objective = self._run.objective
            if objective < self._last_objective:
                is_small = self._last_objective - objective < 2 * self._run.tolerance(objective)
                self.small_gains = self.small_gains + 1 if is_small else 0
            self._last_objective = objective

    def prove(
        self, target: float, rotations: Rotations | None, steps: Sequence[LoggedSteps]
    ) -> None:
        with self._lock:
            if target > self._run.bound:
                self.best = ClosedSearch(target, rotations, steps)
                self._run.prove(target)
