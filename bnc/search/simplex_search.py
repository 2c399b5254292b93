"""The exact simplicial kernel, set up against one target. For one VaR and few contracts."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.hull import Hull
from bnc.kernels import simplex_search
from bnc.kernels.decisions import (
    CANDIDATE,
    CLOSED,
    DEPTH,
    DISCARDED,
    ENFORCED,
    NODES,
    WORK,
    WORK_LIMIT,
    Path,
    backtrack,
)
from bnc.kernels.simplex_cells import Cells
from bnc.runtime.run import Run
from bnc.search.scenario_search import ScenarioSearch
from bnc.search.search_kind import Budgets
from bnc.search.subproblem import Subproblem, SubtreeResult
from bnc.tolerances import BISECTION_ROUNDING

_DEPTH_PER_DIMENSION = 11  # by then a cell is under 1e-3 wide, and few scenarios cross it
_ROOM_PER_DIMENSION = 8  # in multiples of the live scenarios, for all the thresholds together
_WORK_PER_VALUE = 8
_SETTLING_WORK = 50  # times the work asked for
_ANCESTOR_WORK = 1e8


@dataclass(frozen=True, eq=False)
class SimplexSearch:
    """The first simplex and the rows that bisection needs for one target."""

    scenarios: ScenarioSearch  # has the rows, and settles the cells that get too small
    corners: Floats  # (corners, width)
    bounds: tuple[Floats, Floats]  # X within its hull, as A x ≤ b

    @classmethod
    def of(cls, run: Run, parts: list[Budgets], target: float) -> "SimplexSearch":
        hull = Hull.of(run.scaled.region)
        return cls(ScenarioSearch.of(run, parts, target), hull.simplex(), hull.inequalities())

    @property
    def target(self) -> float:
        return self.scenarios.target

    def new_worker(self) -> "SimplexWorker":
        return SimplexWorker(self)


class SimplexWorker:
    """Runs the bisection kernel on subproblems, in a workspace for one thread."""

    def __init__(self, search: SimplexSearch) -> None:
        self._search = search
        scenarios = search.scenarios
        corners = search.corners
        live = scenarios.problem.big_m.size
        count = len(corners)
        self._rows = scenarios.rows[:live]
        self._limits = scenarios.limits[:live]
        hard_rows = np.vstack([search.bounds[0], scenarios.rows[live:]])
        hard_limits = np.append(search.bounds[1], scenarios.limits[live:])
        varying = np.ptp(hard_rows @ corners.T, axis=1) > BISECTION_ROUNDING
        lengths = _coordinates(corners, self._rows)
        hard = self._excesses(hard_rows[varying], hard_limits[varying], corners)
        root = np.hstack([corners, lengths, hard])
        max_depth = _DEPTH_PER_DIMENSION * count
        room = (live + 100) * _ROOM_PER_DIMENSION * count
        self._cells = cells = Cells(
            np.empty((max_depth, *root.shape)),
            np.empty((count + 1, room)),
            np.empty(room),
            np.zeros(max_depth + 1, dtype=np.int64),
            np.zeros(max_depth),
            np.zeros(live),
            np.zeros(live),
            np.zeros(live),
            np.zeros(live + 1, dtype=np.int64),
            np.zeros(count),
        )
        cells.vertices[0] = root
        cells.ends[1] = live
        cells.budgets[0] = scenarios.problem.budgets[0]
        cells.excesses[:count, :live] = self._excesses(self._rows, self._limits, corners)
        cells.masses[:live] = scenarios.problem.masses[scenarios.problem.scenario_of]
        self._lift = 0  # how far above a cell that is too deep the next settling starts
        width = corners.shape[1]
        self._columns = simplex_search.VertexColumns(
            width, width + lengths.shape[1], np.zeros(max_depth, dtype=np.int64), np.zeros(width)
        )

    def _excesses(self, rows: Floats, limits: Floats, points: Floats) -> Floats:
        """Lower bounds on row · point − limit, whatever bisection later rounds away."""
        return points @ rows.T - limits - self._margins(rows, limits)

    def _margins(self, rows: Floats, limits: Floats) -> Floats:
        return BISECTION_ROUNDING * (
            np.abs(rows) @ (1 + np.abs(self._search.corners).max(axis=0)) + np.abs(limits)
        )

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        path = subproblem.path(self._cells.budgets.size)
        unit = _WORK_PER_VALUE * self._cells.spent.size
        path.counters[WORK_LIMIT] = 1 + int(work / unit)
        end = simplex_search.search_subtree(self._cells, self._columns, path)
        candidate = self._columns.candidate.copy() if end == CANDIDATE else None
        nodes = int(path.counters[NODES])
        spent = float(path.counters[WORK] * unit)
        if end == simplex_search.TOO_DEEP:
            settled = self._settle(path, work)
            candidate = settled.candidate
            nodes = nodes + settled.nodes
            spent = spent + settled.work
            if settled.remainder is None and backtrack(path) < 0:
                end = CLOSED
        return SubtreeResult(
            None if end == CLOSED else subproblem.moved_to(path), candidate, nodes, spent
        )

    def _settle(self, path: Path, work: float) -> SubtreeResult:
        """Bisection need never end, at a tie. Branching on the few scenarios left does.

        A tie along a whole face has very many small cells, so each success leads to a larger
        ancestor being tried next. If that closes, `path` is cut back to it.
        """
        depth = max(path.counters[DEPTH] - self._lift, 0)
        corners = self._search.corners.copy()
        for code, mark in list(zip(path.codes, path.marks, strict=True))[:depth]:
            moved, kept = simplex_search.edge_of(code, mark, len(corners))
            corners[moved] = (corners[moved] + corners[kept]) / 2
        excesses = self._excesses(self._rows, self._limits, corners)
        above = excesses.min(axis=0) > 0
        below = excesses.max(axis=0) + 2 * self._margins(self._rows, self._limits) < 0
        scenario_of = self._search.scenarios.problem.scenario_of
        decisions = [(i, DISCARDED) for i in scenario_of[above].tolist()]
        decisions += [(i, ENFORCED) for i in scenario_of[below].tolist()]
        outcome = self._search.scenarios.new_worker().search_subtree(
            Subproblem.node(decisions), _ANCESTOR_WORK if self._lift else _SETTLING_WORK * work
        )
        unsettled = outcome.remainder is not None and outcome.candidate is None
        candidate = corners.mean(axis=0) if unsettled and not self._lift else outcome.candidate
        if outcome.remainder is None:
            path.counters[DEPTH] = depth
            self._lift = self._lift + len(corners)
        elif unsettled:
            self._lift //= 2
        return SubtreeResult(outcome.remainder, candidate, outcome.nodes, outcome.work + work / 20)


def _coordinates(corners: Floats, rows: Floats) -> Floats:
    """In which an edge is long if it changes the losses much. Outliers get no extra say."""
    edges = corners[1:] - corners[0]
    changes = rows @ edges.T
    norms = np.linalg.norm(changes, axis=1, keepdims=True)
    changes /= np.maximum(norms, np.median(norms) + 1e-300 if len(rows) else 1.0)
    gram = changes.T @ changes
    factor = np.linalg.cholesky(gram + (1e-3 * np.trace(gram) + 1e-12) * np.eye(len(edges)))
    return np.vstack([np.zeros(len(edges)), factor])
