"""The search that branches on scenarios, set up for one target."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.big_m.screening import Screening
from bnc.fast_path.subproblem import LocalLossBounds, Subproblem, SubtreeResult
from bnc.formulation.polytopes import padded
from bnc.kernels import subtree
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
from bnc.kernels.hinge_lp import HARD_WEIGHT, new_hinge_lp, one_sided_rows, stall_effort
from bnc.kernels.node_lp import FeasibilityProblem, NodeParams, new_node
from bnc.runtime.run import Run

_NODE_WORK = (
    150_000_000  # half a usual subtree search: the most by which its last node can overrun it
)
_ROOM = 1024  # decisions that one subtree search may add to a path
_BOUNDS_SENT_ALONG = 16  # deeper siblings are small, and soon tighten their bounds again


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
    def of(cls, run: Run, screenings: list[Screening], target: float) -> "ScenarioSearch":
        region, steps = run.scaled.region, run.scaled.variables.steps
        rows, limits, scenario_of, masses, budgets, big_m = [], [], [], [], [], []
        counts = [screening.var_risk.tail.masses.size for screening in screenings]
        numbers, first_rows = (
            [],
            np.cumsum([0, *(screening.loss_upper_bounds.size for screening in screenings)]),
        )
        for number, screening in enumerate(screenings):
            var_risk, threshold = screening.var_risk, screening.var_risk.threshold(target)
            certain = var_risk.by_scenario(screening.least) > threshold
            live = np.flatnonzero(
                (screening.loss_upper_bounds >= threshold) & ~certain[var_risk.scenario_of]
            )
            numbers.append(live + first_rows[number])
            rows.append(padded(var_risk.losses[live], steps.size))
            limits.append(np.full(live.size, threshold))
            big_m.append(np.maximum(screening.loss_upper_bounds[live] - threshold, 1 / HARD_WEIGHT))
            scenario_of.append(var_risk.scenario_of[live] + sum(counts[:number]))
            # Certain exceedances are paid for once, here, even if a path discards them too.
            masses.append(np.where(certain, 0.0, var_risk.tail.masses))
            budgets.append(var_risk.tail.budget - var_risk.tail.masses[certain].sum())
        integers = np.flatnonzero(steps)
        signs = np.tile([1.0, -1.0], integers.size)[:, None]
        ends = np.column_stack([region.upper[integers], -region.lower[integers]]).ravel()
        hard_rows, hard_limits = _hard_rows(run, target)
        problem = FeasibilityProblem(
            scenario_of=np.concatenate(scenario_of),
            first_row=np.searchsorted(np.concatenate(scenario_of), np.arange(sum(counts) + 1)),
            masses=np.concatenate(masses),
            risk_of_scenario=np.repeat(np.arange(len(screenings)), counts),
            budgets=np.array(budgets),
            big_m=np.concatenate(big_m),
            integers=integers,
            steps=steps[integers],
            lossless=integers >= run.scaled.variables.width,
        )
        return cls(
            target,
            problem,
            np.concatenate(numbers),
            np.vstack([*rows, signs * np.eye(steps.size)[integers.repeat(2)], hard_rows]),
            np.concatenate([*limits, ends, hard_limits]),
            region.lower,
            region.upper,
        )

    def new_worker(self) -> "SubtreeWorker":
        return SubtreeWorker(self)


def _hard_rows(run: Run, target: float) -> tuple[Floats, Floats]:
    """X, the CVaR cuts so far, and a linear objective's cutoff."""
    scaled = run.scaled
    region_rows, region_limits = one_sided_rows(scaled.region)
    cut_rows, cut_limits = run.cuts.rows()
    costs = np.zeros((0, region_rows.shape[1])) if scaled.cost is None else scaled.cost[None]
    rows = np.vstack([region_rows, padded(cut_rows, region_rows.shape[1]), costs])
    limits = [region_limits, np.nan_to_num(cut_limits, nan=target), np.full(len(costs), target)]
    return rows, np.concatenate(limits)


class SubtreeWorker:
    """Runs the kernel on subproblems of one search, in a workspace for one thread."""

    def __init__(self, search: ScenarioSearch) -> None:
        self.search = search
        self._lp = new_hinge_lp(search.rows, search.limits, search.lower, search.upper)
        params = NodeParams(_NODE_WORK, stall_effort(self._lp))
        self._node = new_node(search.problem, self._lp, params)
        self._stack = subtree.new_stack(search.problem, self._lp)
        self._thresholds = search.limits[: search.live.size]
        self._unfinished_work = 0

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search for about `work`."""
        path = subproblem.path(_ROOM)
        counters = path.counters
        counters[WORK_LIMIT], counters[WORK_AT_NODE] = 1 + int(work), self._unfinished_work
        self._take_loss_bounds(path, subproblem.loss_upper_bounds)
        end = subtree.search_subtree(self.search.problem, self._lp, self._node, self._stack, path)
        self._unfinished_work = counters[WORK_AT_NODE]
        return SubtreeResult(
            remainder=None if end == CLOSED else Subproblem.of(path, self._loss_bounds_along(path)),
            candidate=self._candidate() if end == CANDIDATE else None,
            nodes=int(counters[NODES]),
            work=float(counters[WORK]),
        )

    def _candidate(self) -> Floats:
        x, problem = exact_point(self._lp), self.search.problem
        x[problem.integers[problem.lossless]] = self._node.point[problem.lossless]
        return x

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
