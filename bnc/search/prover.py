"""Runs the subtree kernel against one target at a time."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats
from bnc.core.run import Run
from bnc.kernels import subtree
from bnc.kernels.hinge_lp import HARD_WEIGHT, exact_point, new_hinge_lp, one_sided_rows
from bnc.kernels.hinge_simplex import pivot_work, stall_limit
from bnc.search.screen import Screen
from bnc.search.subproblem import Subproblem

DIVE_WORK = 3e8
"""About 50 ms: long beside the cost of a SCIP node, short beside a person's patience."""


@dataclass(frozen=True, eq=False)
class Dive:
    remainder: Subproblem | None  # None: it is proven that no solution was in the subproblem
    candidate: Floats | None  # an x at the remainder's node that seems to meet the target
    nodes: int
    work: float


class Prover:
    """Searches subproblems for a portfolio with a VaR of `target` or less."""

    def __init__(self, run: Run, screen: Screen, target: float) -> None:
        self.target = target
        self.screen = screen.tightened(run, target)
        self._run = run
        program, tail = run.program, run.program.tail
        certain = self.screen.least > target
        live = np.flatnonzero((self.screen.caps >= target) & ~certain)
        row_of = np.full(certain.size, -1)
        row_of[live] = np.arange(live.size)
        self._question = subtree.Question(
            scenario_of=live,
            row_of=row_of,
            # Certain exceedances are paid for once, here, even if a path discards them too.
            masses=np.where(certain, 0.0, tail.masses),
            budget=tail.budget - float(tail.masses[certain].sum()),
            big_m=np.maximum(self.screen.caps[live] - target, 1 / HARD_WEIGHT),
        )
        region_rows, region_limits = one_sided_rows(program.region)
        self._lp = new_hinge_lp(
            rows=np.vstack([program.losses[live], region_rows]),
            limits=np.concatenate([np.full(live.size, target), region_limits]),
            lower=program.region.lower,
            upper=program.region.upper,
        )
        self._workspace = subtree.new_workspace(self._question, self._lp)

    def dive(self, subproblem: Subproblem, work: float = DIVE_WORK) -> Dive:
        """Search for about `work`, and for at least one node unless the run must stop."""
        room = np.zeros(self._question.scenario_of.size + 1, dtype=np.int64)
        counters = np.array([subproblem.marks.size, 0, 0, 0])
        path = subtree.Path(
            np.concatenate([subproblem.scenarios, room]),
            np.concatenate([subproblem.marks, room]),
            counters,
        )
        lp, pivots = self._lp, 1 + int(work / pivot_work(self._lp))
        while True:
            limit = int(counters[subtree.PIVOTS]) + pivots
            end = subtree.dive(self._question, lp, self._workspace, path, limit, stall_limit(lp))
            if counters[subtree.NODES] or self._run.clock.should_stop():
                break
        depth, nodes = counters[subtree.DEPTH], int(counters[subtree.NODES])
        self._run.nodes += nodes
        remainder = Subproblem(path.scenarios[:depth].copy(), path.marks[:depth].copy())
        return Dive(
            remainder=None if end == subtree.CLOSED else remainder,
            candidate=exact_point(lp) if end == subtree.CANDIDATE else None,
            nodes=nodes,
            work=float(counters[subtree.PIVOTS] * pivot_work(lp)),
        )
