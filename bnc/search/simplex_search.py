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
_WORK_PER_VALUE = 8  # for one scenario at one vertex, in the units of the subtree search
_SETTLING_WORK = 50  # for a cell that is too deep, in multiples of the work asked for
_ANCESTOR_WORK = 1e8  # for a larger cell around it


@dataclass(frozen=True, eq=False)
class SimplexSearch:
    """The first simplex and the rows that bisection needs for one target."""

    scenarios: ScenarioSearch  # has the rows, and settles the cells that get too small
    corners: Floats  # (corners, width)
    bounds: tuple[Floats, Floats]  # X within its hull, as A x ≤ b

    @classmethod
    def of(cls, run: Run, parts: list[Budgets], target: float) -> "SimplexSearch":
        """Set up the search for a portfolio that meets `target`."""
        hull = Hull.of(run.scaled.region)
        return cls(ScenarioSearch.of(run, parts, target), hull.simplex(), hull.inequalities())

    @property
    def target(self) -> float:
        """The objective that a portfolio must meet."""
        return self.scenarios.target

    def new_worker(self) -> "SimplexWorker":
        """Make a workspace for one thread."""
        return SimplexWorker(self)


class SimplexWorker:
    """Runs the bisection kernel on subproblems, in a workspace for one thread."""

    def __init__(self, search: SimplexSearch) -> None:
        self._search = search
        scenarios = search.scenarios
        corners = search.corners
        live = scenarios.problem.big_m.size
        self._rows = scenarios.rows[:live]
        self._limits = scenarios.limits[:live]
        hull_rows, hull_limits = search.bounds
        hard_rows = np.vstack([hull_rows, scenarios.rows[live:]])
        hard_limits = np.append(hull_limits, scenarios.limits[live:])
        varying = np.ptp(hard_rows @ corners.T, axis=1) > BISECTION_ROUNDING
        coordinates = _coordinates(corners, self._rows)
        hard_excesses = self._excesses(hard_rows[varying], hard_limits[varying], corners)
        self._cells = self._new_cells(np.hstack([corners, coordinates, hard_excesses]))
        width = corners.shape[1]
        self._columns = simplex_search.VertexColumns(
            width=width,
            first_row=width + coordinates.shape[1],
            built=np.zeros(self._cells.budgets.size, dtype=np.int64),
            candidate=np.zeros(width),
        )
        self._levels_up = 0  # how far above a cell that is too deep the next settling starts

    def _new_cells(self, root: Floats) -> Cells:
        """Make room for the cells of a path, and fill in the first, whose vertices are `root`."""
        problem = self._search.scenarios.problem
        live = problem.big_m.size
        count = len(root)
        max_depth = _DEPTH_PER_DIMENSION * count
        room = (live + 100) * _ROOM_PER_DIMENSION * count
        cells = Cells(
            vertices=np.empty((max_depth, *root.shape)),
            excesses=np.empty((count + 1, room)),
            masses=np.empty(room),
            ends=np.zeros(max_depth + 1, dtype=np.int64),
            budgets=np.zeros(max_depth),
            lowest=np.zeros(live),
            highest=np.zeros(live),
            total=np.zeros(live),
            chosen=np.zeros(live + 1, dtype=np.int64),
            spent=np.zeros(count),
        )
        cells.vertices[0] = root
        cells.ends[1] = live
        cells.budgets[0] = problem.budgets[0]
        cells.excesses[:count, :live] = self._excesses(
            self._rows, self._limits, self._search.corners
        )
        cells.masses[:live] = problem.masses[problem.scenario_of]
        return cells

    def _excesses(self, rows: Floats, limits: Floats, points: Floats) -> Floats:
        """Return lower bounds on row · point − limit, whatever bisection later rounds away."""
        return points @ rows.T - limits - self._margins(rows, limits)

    def _margins(self, rows: Floats, limits: Floats) -> Floats:
        """Return the most by which bisection's rounding can move each row's excess."""
        largest_shares = 1 + np.abs(self._search.corners).max(axis=0)
        return BISECTION_ROUNDING * (np.abs(rows) @ largest_shares + np.abs(limits))

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search a subproblem for about so much `work`, and return what is left of it."""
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
            nodes += settled.nodes
            spent += settled.work
            if settled.remainder is None and backtrack(path) < 0:
                end = CLOSED
        remainder = None if end == CLOSED else subproblem.moved_to(path)
        return SubtreeResult(remainder, candidate, nodes, spent)

    def _settle(self, path: Path, work: float) -> SubtreeResult:
        """Decide a cell that is too deep, by branching on the few scenarios that cross T in it.

        At a tie, bisection need never end. A tie along a whole face has very many small cells, so
        each success leads to a larger ancestor being tried next. If that closes, `path` is cut
        back to it.
        """
        depth = max(path.counters[DEPTH] - self._levels_up, 0)
        corners = self._search.corners.copy()
        for code, mark in zip(path.codes[:depth], path.marks[:depth], strict=True):
            moved, kept = simplex_search.edge_of(code, mark, len(corners))
            corners[moved] = (corners[moved] + corners[kept]) / 2
        excesses = self._excesses(self._rows, self._limits, corners)
        above = excesses.min(axis=0) > 0
        below = excesses.max(axis=0) + 2 * self._margins(self._rows, self._limits) < 0
        scenario_of = self._search.scenarios.problem.scenario_of
        decisions = [(i, DISCARDED) for i in scenario_of[above].tolist()]
        decisions += [(i, ENFORCED) for i in scenario_of[below].tolist()]
        is_ancestor = self._levels_up > 0
        allowed = _ANCESTOR_WORK if is_ancestor else _SETTLING_WORK * work
        worker = self._search.scenarios.new_worker()
        outcome = worker.search_subtree(Subproblem.node(decisions), allowed)
        unsettled = outcome.remainder is not None and outcome.candidate is None
        candidate = corners.mean(axis=0) if unsettled and not is_ancestor else outcome.candidate
        if outcome.remainder is None:
            path.counters[DEPTH] = depth
            self._levels_up += len(corners)
        elif unsettled:
            self._levels_up //= 2
        return SubtreeResult(outcome.remainder, candidate, outcome.nodes, outcome.work + work / 20)


def _coordinates(corners: Floats, rows: Floats) -> Floats:
    """Give the corners coordinates in which an edge is long if it changes the losses much.

    A row that changes more than the median is scaled down, so that outliers get no extra say.
    """
    edges = corners[1:] - corners[0]
    changes = rows @ edges.T
    norms = np.linalg.norm(changes, axis=1, keepdims=True)
    median_norm = np.median(norms) + 1e-300 if len(rows) else 1.0
    changes /= np.maximum(norms, median_norm)
    gram = changes.T @ changes
    ridge = 1e-3 * np.trace(gram) + 1e-12  # so that every edge has some length
    factor = np.linalg.cholesky(gram + ridge * np.eye(len(edges)))
    return np.vstack([np.zeros(len(edges)), factor])
