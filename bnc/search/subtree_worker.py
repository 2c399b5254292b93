"""Runs the kernel that branches on scenarios, and carries its big-Ms from one call to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bnc.arrays import Floats, Ints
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
from bnc.kernels.hinge_lp import new_hinge_lp, stall_effort
from bnc.kernels.node_lp import NodeParams, new_node
from bnc.kernels.proof_log import ProofLog
from bnc.runtime.tuning import tuning
from bnc.search.subproblem import LocalLossBounds, Subproblem, SubtreeResult

if TYPE_CHECKING:
    from bnc.search.scenario_search import ScenarioSearch

NODE_WORK = 150_000_000  # the most by which a last node can overrun the work asked for
LOGGED_ROOM = 128  # decisions that one call may add to a path, each with its big-Ms on the stack
_ROOM = 1024  # likewise without a log, where the stack may overflow
_BOUNDS_SENT_ALONG = 16  # deeper siblings are small, and soon tighten their bounds again
_LOGGED_MARGIN = 3.0  # times the kernel's allowance for rounding, to leave room for the checker's


class SubtreeWorker:
    """Runs the kernel on subproblems of one search, in a workspace for one thread.

    A logged step leaves out the multipliers that follow from the big-Ms. So with a log, every open
    node keeps exactly the big-Ms that the steps above it give. Without one, looser ones will do.
    """

    def __init__(self, search: ScenarioSearch, is_logged: bool = False) -> None:
        self.search = search
        self._is_logged = is_logged
        self._lp = new_hinge_lp(search.rows, search.limits, search.lower, search.upper)
        log_rows = 0
        if is_logged:
            self._lp.row_sizes[:] *= _LOGGED_MARGIN
            log_rows = tuning().log_rows + 4 * search.limits.size
        params = NodeParams(NODE_WORK, stall_effort(self._lp))
        self._node = new_node(search.problem, self._lp, params, log_rows)
        self._stack = subtree.new_stack(search.problem, self._lp)
        self._thresholds = search.limits[: search.live.size]
        self._unfinished_work = 0

    @property
    def log(self) -> ProofLog:
        """The steps of the last call, if it logs them."""
        return self._node.log

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search for about `work`."""
        path = subproblem.path(LOGGED_ROOM if self._is_logged else _ROOM)
        counters = path.counters
        counters[WORK_LIMIT] = 1 + int(work)
        counters[WORK_AT_NODE] = self._unfinished_work
        if self._is_logged:
            self._prepare_to_log(subproblem, path)
        self._take_loss_bounds(path, subproblem.local_bounds)
        end = subtree.search_subtree(self.search.problem, self._lp, self._node, self._stack, path)
        self._unfinished_work = counters[WORK_AT_NODE]
        remainder = None
        if end != CLOSED:
            remainder = subproblem.moved_to(path, self._loss_bounds_along(path))
        return SubtreeResult(
            remainder=remainder,
            candidate=self._candidate() if end == CANDIDATE else None,
            nodes=int(counters[NODES]),
            work=float(counters[WORK]),
        )

    def _prepare_to_log(self, subproblem: Subproblem, path: Path) -> None:
        known = subproblem.local_bounds
        assert known is None or self.search.target <= known.target, "a target only falls"
        self._node.log.used[:] = 0
        if len(self._stack.big_m) < path.codes.size:
            shape = path.codes.size + LOGGED_ROOM, self.search.live.size
            self._stack = self._stack._replace(big_m=np.empty(shape))

    def _candidate(self) -> Floats:
        problem = self.search.problem
        x = exact_point(self._lp)
        x[problem.integers[problem.lossless]] = self._node.point[problem.lossless]
        return x

    def _open_depths(self, path: Path) -> Ints:
        """The depths of the parents in the stack, and then that of the path's own node."""
        depth = path.counters[DEPTH]
        pending = np.flatnonzero(path.marks[:depth] == PENDING)
        return np.append(pending[: len(self._stack.big_m)], depth)

    def _take_loss_bounds(self, path: Path, known: LocalLossBounds | None) -> None:
        """Give each open node the big-Ms of its nearest ancestor that has any."""
        search = self.search
        depths = self._open_depths(path)
        big_m = search.problem.big_m[None]
        nearest = np.zeros_like(depths)
        if known is not None and search.target <= known.target:
            _, here, there = np.intersect1d(search.live, known.rows, True, return_indices=True)
            excess = known.loss_upper_bounds[:, there] - self._thresholds[here]
            excess = np.where(excess > 0, self._rounded_up(excess), 0.0)
            big_m = big_m.repeat(1 + known.depths.size, axis=0)
            big_m[1:, here] = np.minimum(big_m[1:, here], excess)
            nearest = np.searchsorted(known.depths, depths, side="right")
        self._stack.big_m[: depths.size - 1] = big_m[nearest[:-1]]
        self._node.big_m[:] = big_m[nearest[-1]]

    def _loss_bounds_along(self, path: Path) -> LocalLossBounds:
        depths = self._open_depths(path)
        parents = depths.size - 1
        if not self._is_logged:
            parents = min(parents, _BOUNDS_SENT_ALONG)
        big_m = np.vstack([self._stack.big_m[:parents], self._node.big_m])
        bounds = np.where(big_m > 0, self._rounded_up(self._thresholds + big_m), self._thresholds)
        depths = np.append(depths[:parents], depths[-1])
        return LocalLossBounds(self.search.target, self.search.live, depths, bounds)

    def _rounded_up(self, values: Floats) -> Floats:
        """With a log the sums are the checker's own, which vouches for them."""
        return values if self._is_logged else np.nextafter(values, np.inf)
