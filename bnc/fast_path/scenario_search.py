"""The search that branches on scenarios, set up for one target."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.fast_path.subproblem import LocalLossBounds, Subproblem, SubtreeResult
from bnc.fast_path.target_searches import Budgets
from bnc.formulation.polytopes import padded
from bnc.kernels import subtree
from bnc.kernels.box_lp import Polytope
from bnc.kernels.decisions import (
    CANDIDATE,
    CLOSED,
    DEPTH,
    NODES,
    PENDING,
    WORK,
    WORK_AT_NODE,
    WORK_LIMIT,
    Path,
)
from bnc.kernels.hinge_basis import exact_point
from bnc.kernels.hinge_lp import HARD_WEIGHT, HingeLP, new_hinge_lp, one_sided_rows, stall_effort
from bnc.kernels.node_lp import FeasibilityProblem, Node, NodeParams, new_node
from bnc.runtime.run import Run

NODE_WORK = 150_000_000  # the most by which a last node can overrun the work asked for
_ROOM = 1024  # decisions that one subtree search may add to a path
_BOUNDS_SENT_ALONG = 16  # deeper siblings are small, and soon tighten their bounds again


class VaRTable(NamedTuple):
    """One VaR of a search. The last three are as in `Budgets`."""

    losses: Floats  # (rows, variables that carry losses)
    thresholds: Floats  # (rows,)
    loss_upper_bounds: Floats  # (rows,)
    scenario_of: Ints  # (rows,)
    masses: Floats  # (scenarios,)
    certain: Flags  # (scenarios,) those that exceed in every portfolio
    positions: Ints
    allowed: Floats
    blocks: int


@dataclass(frozen=True, eq=False)
class ScenarioSearch:
    """The arrays that the kernel needs to look for a portfolio that meets `target`.

    They can be sent to another process.
    """

    target: float
    problem: FeasibilityProblem
    live: Ints  # the scenarios' rows that are in the LP, numbered through all the VaRs
    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, run: Run, parts: list[Budgets], target: float) -> "ScenarioSearch":
        """`parts` has one entry for each VaR."""
        tables = []
        for screening, positions, allowed, blocks in parts:
            risk, threshold = screening.var_risk, screening.var_risk.threshold(target)
            thresholds, most = np.full(risk.row_count, threshold), screening.loss_upper_bounds
            certain = risk.by_scenario(screening.least) > threshold
            own = risk.losses, thresholds, most, risk.scenario_of
            tables.append(VaRTable(*own, risk.tail.masses, certain, positions, allowed, blocks))
        scaled, (rows, limits) = run.scaled, _hard_rows(run, target)
        hard = Polytope(
            scaled.region.lower, scaled.region.upper, rows, np.full(limits.size, -np.inf), limits
        )
        return cls.assembled(target, tables, hard, scaled.variables.steps, scaled.variables.width)

    @classmethod
    def assembled(
        cls, target: float, tables: list[VaRTable], hard: Polytope, steps: Floats, lossless: int
    ) -> "ScenarioSearch":
        """`hard` has rows with upper limits only. Variables from `lossless` on are in no VaR."""
        rows, limits, live, scenario_of, masses, big_m = [], [], [], [], [], []
        first_budget, end_budget, budget_rows, budgets = [], [], [], list[float]()
        rows_before = scenarios_before = live_before = 0
        for table in tables:
            positions, allowed, certain = table.positions, table.allowed, table.certain
            undecided = (~certain & (positions < table.blocks))[table.scenario_of]
            own = np.flatnonzero((table.loss_upper_bounds >= table.thresholds) & undecided)
            own = own[np.argsort(positions[table.scenario_of[own]], kind="stable")]
            live.append(own + rows_before)
            rows.append(padded(table.losses[own], steps.size))
            limits.append(table.thresholds[own])
            big_m.append(np.maximum(table.loss_upper_bounds[own] - limits[-1], 1 / HARD_WEIGHT))
            scenario_of.append(table.scenario_of[own] + scenarios_before)
            first_budget.append(positions + len(budgets))
            # Certain exceedances are paid for once, here, even if a path discards them too.
            masses.append(np.where(certain, 0.0, table.masses))
            paid = np.bincount(positions, table.masses * certain, allowed.size)
            budgets += (allowed - np.cumsum(paid)).tolist()
            end_budget += [len(budgets)] * allowed.size
            sizes = np.bincount(positions[table.scenario_of[own]], minlength=allowed.size)
            budget_rows += [(live_before, live_before + end) for end in np.cumsum(sizes)]
            rows_before += len(table.losses)
            scenarios_before, live_before = (
                scenarios_before + positions.size,
                live_before + own.size,
            )
        integers = np.flatnonzero(steps)
        signs = np.tile([1.0, -1.0], integers.size)[:, None]
        ends = np.column_stack([hard.upper[integers], -hard.lower[integers]]).ravel()
        problem = FeasibilityProblem(
            np.concatenate(scenario_of),
            *_row_ranges(np.concatenate(scenario_of), scenarios_before),
            masses=np.concatenate(masses),
            first_budget=np.concatenate(first_budget),
            budgets=np.array(budgets),
            end_budget=np.array(end_budget),
            budget_rows=np.array(budget_rows),
            big_m=np.concatenate(big_m),
            integers=integers,
            steps=steps[integers],
            lossless=integers >= lossless,
        )
        grid = signs * (integers.repeat(2)[:, None] == np.arange(steps.size))
        return cls(
            target,
            problem,
            np.concatenate(live),
            np.vstack([*rows, grid, hard.rows]),
            np.concatenate([*limits, ends, hard.row_upper]),
            hard.lower,
            hard.upper,
        )

    def new_worker(self) -> "SubtreeWorker":
        return SubtreeWorker(self)


def _row_ranges(scenario_of: Ints, scenarios: int) -> tuple[Ints, Ints]:
    """Where the rows of each scenario start and end. They are consecutive."""
    present, first, counts = np.unique(scenario_of, return_index=True, return_counts=True)
    starts, ends = np.zeros((2, scenarios), dtype=np.int64)
    starts[present], ends[present] = first, first + counts
    return starts, ends


def _hard_rows(run: Run, target: float) -> tuple[Floats, Floats]:
    """X, the CVaR cuts so far, and a linear objective's cutoff."""
    scaled = run.scaled
    region_rows, region_limits = one_sided_rows(scaled.region)
    cut_rows, cut_limits = run.cuts.rows()
    costs = np.zeros((0, region_rows.shape[1])) if scaled.cost is None else scaled.cost[None]
    rows = np.vstack([region_rows, padded(cut_rows, region_rows.shape[1]), costs])
    limits = [region_limits, np.nan_to_num(cut_limits, nan=target), np.full(len(costs), target)]
    return rows, np.concatenate(limits)


def candidate_of(problem: FeasibilityProblem, lp: HingeLP, node: Node) -> Floats:
    """The x at which the kernel has stopped with CANDIDATE."""
    x = exact_point(lp)
    x[problem.integers[problem.lossless]] = node.point[problem.lossless]
    return x


class SubtreeWorker:
    """Runs the kernel on subproblems of one search, in a workspace for one thread."""

    def __init__(self, search: ScenarioSearch) -> None:
        self.search = search
        self._lp = new_hinge_lp(search.rows, search.limits, search.lower, search.upper)
        params = NodeParams(NODE_WORK, stall_effort(self._lp))
        self._node = new_node(search.problem, self._lp, params)
        self._stack = subtree.new_stack(search.problem, self._lp)
        self._thresholds = search.limits[: search.live.size]
        self._unfinished_work = 0

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search for about `work`."""
        path = subproblem.path(_ROOM)
        counters = path.counters
        counters[WORK_LIMIT], counters[WORK_AT_NODE] = 1 + int(work), self._unfinished_work
        self._take_loss_bounds(path, subproblem.local_bounds)
        end = subtree.search_subtree(self.search.problem, self._lp, self._node, self._stack, path)
        self._unfinished_work = counters[WORK_AT_NODE]
        return SubtreeResult(
            remainder=None
            if end == CLOSED
            else subproblem.moved_to(path, self._loss_bounds_along(path)),
            candidate=candidate_of(self.search.problem, self._lp, self._node)
            if end == CANDIDATE
            else None,
            nodes=int(counters[NODES]),
            work=float(counters[WORK]),
        )

    def _open_depths(self, path: Path) -> Ints:
        """Those of the parents in the stack, and then that of the path's own node."""
        depth = path.counters[DEPTH]
        pending = np.flatnonzero(path.marks[:depth] == PENDING)
        return np.append(pending[: len(self._stack.big_m)], depth)

    def _take_loss_bounds(self, path: Path, known: LocalLossBounds | None) -> None:
        """Give each open node the big-Ms of its nearest ancestor that has any."""
        search, depths = self.search, self._open_depths(path)
        big_m, nearest = search.problem.big_m[None], np.zeros_like(depths)
        if known is not None and search.target <= known.target:
            _, here, there = np.intersect1d(search.live, known.rows, True, return_indices=True)
            excess = known.loss_upper_bounds[:, there] - self._thresholds[here]
            excess = np.where(excess > 0, np.nextafter(excess, np.inf), 0.0)
            big_m = big_m.repeat(1 + known.depths.size, axis=0)
            big_m[1:, here] = np.minimum(big_m[1:, here], excess)
            nearest = np.searchsorted(known.depths, depths, side="right")
        self._stack.big_m[: depths.size - 1] = big_m[nearest[:-1]]
        self._node.big_m[:] = big_m[nearest[-1]]

    def _loss_bounds_along(self, path: Path) -> LocalLossBounds:
        depths = self._open_depths(path)
        parents = min(depths.size - 1, _BOUNDS_SENT_ALONG)
        big_m = np.vstack([self._stack.big_m[:parents], self._node.big_m])
        loss_upper_bounds = np.where(
            big_m > 0, np.nextafter(self._thresholds + big_m, np.inf), self._thresholds
        )
        depths = np.append(depths[:parents], depths[-1])
        return LocalLossBounds(self.search.target, self.search.live, depths, loss_upper_bounds)
