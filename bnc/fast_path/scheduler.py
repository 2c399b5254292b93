"""Shares the effort of `auto` between the proof, the heuristic and the anytime bound.

Effort is counted in work and not in seconds, so on one thread a run without a time limit repeats
exactly.
"""

from bnc.fast_path.anytime_bound import AnytimeBound
from bnc.fast_path.node_pool import NodePool
from bnc.fast_path.search_worker import SUBTREE_WORK, SearchWorker
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.fast_path.target_searches import TargetSearches
from bnc.fast_path.worker_pool import WorkerPool
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_HEURISTIC_SHARE = 0.1
_BOUND_SHARE = 0.1
_QUICK_PROOF = 2e10  # work; up to here the anytime bound's share grows from nothing
_LATE = 1 / 3  # of the time limit: from then on, a proof is in doubt and the bound matters more
_WIDE_GAP = 0.12  # trial targets up to here cost little beside any proof that can finish
_LATE_BOUND_SHARE = 1.5
_FIRST_TRIALS = 1


class Scheduler:
    """Decides what SCIP's thread does next, whenever SCIP hands it a node."""

    def __init__(
        self,
        run: Run,
        heuristic: DiscardingSearch,
        searches: TargetSearches,
        start: list[Subproblem],
    ) -> None:
        """`start` covers what is left to search: the root, or the subproblems of a checkpoint."""
        self._run, self._heuristic = run, heuristic
        self.searches, self.open = searches, NodePool(start)
        self.searches.current()
        self.start = start
        self.worker_pool = WorkerPool(run, self.searches, heuristic, self.open)
        self._worker = SearchWorker(run, self.searches, heuristic)
        self._anytime_bound = AnytimeBound(run, self.searches, heuristic)
        self._own_work = 0.0
        self._heuristic_start = heuristic.work
        for _ in range(_FIRST_TRIALS):
            self._anytime_bound.advance()

    def search_subtree(self, subproblem: Subproblem) -> SubtreeResult:
        """On SCIP's thread. It is brief while workers have nothing to take up."""
        workers_idle = len(self.worker_pool) and not self.open.has_spare()
        if not workers_idle:
            self._catch_up()
        outcome = self._worker.search_subtree(
            subproblem, SUBTREE_WORK / 16 if workers_idle else SUBTREE_WORK
        )
        self._own_work += outcome.work
        return outcome

    def _catch_up(self) -> None:
        """Give the heuristic and the anytime bound the work that they are owed."""
        run, heuristic = self._run, self._heuristic
        # With many workers, this thread could never pay a share of all their work.
        proof_work = self._own_work + min(self.worker_pool.work, 4 * self._own_work)
        owed = self._heuristic_start + _HEURISTIC_SHARE * proof_work
        while heuristic.work < owed and not run.is_over():
            heuristic.trial()
        share = _BOUND_SHARE * min(proof_work / _QUICK_PROOF, 1.0)
        gap_is_wide = proof_work > _QUICK_PROOF / 2 and (run.progress().gap or 0) > _WIDE_GAP
        share = _LATE_BOUND_SHARE if gap_is_wide or run.clock.fraction_used() > _LATE else share
        for _ in range(3):
            if self._anytime_bound.work < share * proof_work:
                self._anytime_bound.advance()
