"""Shares the effort of `auto` between the proof, the heuristic and the anytime bound.

Effort is counted in work and not in seconds, so on one thread a run without a time limit repeats
exactly.
"""

import math
import threading

from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.anytime_bound import AnytimeBound
from bnc.search.node_pool import NodePool
from bnc.search.search_worker import SearchWorker
from bnc.search.subproblem import Subproblem, SubtreeResult
from bnc.search.target_searches import TargetSearches
from bnc.search.worker_pool import WorkerPool

MOST_CHILDREN = 8
"""Of a node at the top of the tree, once the kernel has searched it for a while."""

_WHILE_OTHERS_WAIT = 1 / 16  # of the usual work for a subtree
_PRIOR_SECONDS = 0.2  # for which the usual speed counts, beside the measured one
# The heuristic's work, as a part of the searches'.
_HEURISTIC_SHARE = 0.1
_STALE_HEURISTIC_SHARE = 0.025
_STALE_WORK = 3e9  # without a better portfolio
_SHORT_TAIL = 60
_REFUTED = 1.5  # by how much a forecast may be off
_WEAK_FORECAST = 6.0  # likewise, for one from small trees
_NEAR_GAP = 0.02  # within it, small trials would creep up to the target while the proof waits
_NEAR_FORECAST = 20  # a forecast of up to so many times the work so far is acted on
# The anytime bound's work, as a multiple of the proof's, by how likely that is to finish.
_IN_REACH = 0.06
_IN_DOUBT = 1.0
_OUT_OF_REACH = 50.0


class Scheduler:
    """Decides what each thread of this machine does next."""

    def __init__(
        self,
        run: Run,
        heuristic: DiscardingSearch,
        searches: TargetSearches,
        start: list[Subproblem],
        most_work: float = math.inf,
    ) -> None:
        """`start` covers what is left to search: the rotations, or a checkpoint's subproblems."""
        self._run = run
        self._heuristic = heuristic
        self._most_work = most_work
        self.searches = searches
        self.start = start
        self.open = NodePool(start)
        self.worker_pool = WorkerPool(run, searches, heuristic, self.open, self._do_other_work)
        self._worker = SearchWorker(run, heuristic)
        self._bound = AnytimeBound(run, searches, self.open, self._work_left)
        self._began = run.clock.seconds()
        self._own_work = 0.0  # on the proof, by the thread that keeps the tree
        self._reported_work = 0.0  # to the clock
        self._heuristic_start = heuristic.work
        self._heuristic_allowance = heuristic.work
        self._searching_at_allowance = 0.0
        self._target_at_improvement = run.target
        self._heuristic_work_at_improvement = heuristic.work
        self._heuristic_lock = threading.Lock()
        tails = [var_risk.tail.most_exceeding for var_risk in run.scaled.var_risks]
        self._has_short_tail = max(tails, default=0) <= _SHORT_TAIL

    def search_subtree(self, subproblem: Subproblem) -> SubtreeResult:
        """Search on the thread that keeps the tree, and briefly while others have nothing to do."""
        while not self._run.is_over() and self._do_other_work(self._worker):
            self._report_work()
        others_wait = len(self.worker_pool) and not self.open.has_spare()
        work = tuning().subtree_work * (_WHILE_OTHERS_WAIT if others_wait else 1)
        outcome = self._worker.search_subtree(self.searches, subproblem, work)
        self._own_work += outcome.work
        self._report_work()
        self.searches.release({subproblem.rotation, *(p.rotation for p in self.open.snapshot())})
        return outcome

    @property
    def has_given_up(self) -> bool:
        """Whether the proof has had all the work that it was allowed."""
        return self._proof_work > self._most_work

    def _report_work(self) -> None:
        work = self._local_work
        self._run.clock.spend(work - self._reported_work)
        self._reported_work = work

    def _do_other_work(self, worker: SearchWorker) -> bool:
        """Give the heuristic or the anytime bound a turn. False if neither is owed one."""
        if self._heuristic_lock.acquire(blocking=False):
            try:
                if self._heuristic_is_owed():
                    self._heuristic.trial()
                    return True
            finally:
                self._heuristic_lock.release()
        owed = self._bound_share() * (self._local_proof_work + tuning().subtree_work)
        return self._bound.work < owed and self._bound.advance(worker, self._proof_work)

    def _heuristic_is_owed(self) -> bool:
        if not (self._run.scaled.var_risks and tuning().uses_heuristics):
            return False
        work = self._heuristic.work
        if self._run.objective < self._target_at_improvement:
            self._target_at_improvement = self._run.target
            self._heuristic_work_at_improvement = work
        is_stale = work - self._heuristic_work_at_improvement > _STALE_WORK
        share = _STALE_HEURISTIC_SHARE if is_stale else _HEURISTIC_SHARE
        searching = self._local_proof_work + self._bound.work
        self._heuristic_allowance += share * (searching - self._searching_at_allowance)
        self._searching_at_allowance = searching
        return work < self._heuristic_allowance

    def _bound_share(self) -> float:
        """The anytime bound's share: small if the proof is expected to finish, and else large."""
        if (share := tuning().bound_share) is not None:
            return share
        run = self._run
        left = self._work_left()
        quick_proof = min(tuning().quick_proof_work, left / 10)
        if self._has_short_tail and self._local_proof_work < quick_proof:
            return 0.0
        done = self._proof_work - self._bound.proof_work_at_forecast
        forecast = self._bound.forecast.work_at(run.target)
        with_cluster = left * (1 + self.worker_pool.remote_work / max(self._local_work, 1.0))
        is_firm = self._bound.is_forecast_firm
        margin = 1.0 if is_firm else _WEAK_FORECAST
        fits = max(margin * forecast - done, done / 4) <= with_cluster
        is_refuted = done > forecast * (_REFUTED if math.isfinite(left) else _WEAK_FORECAST)
        is_near = forecast <= _NEAR_FORECAST * (self._proof_work + self._bound.work)
        if fits and is_near and not is_refuted:
            return _IN_REACH
        is_creeping = not is_firm and run.target - run.bound <= _NEAR_GAP * abs(run.target)
        # A run with a checkpoint may be resumed, so its proof is never in vain.
        return _IN_DOUBT if fits or is_creeping or run.is_saved else _OUT_OF_REACH

    @property
    def _proof_work(self) -> float:
        return self._local_proof_work + self.worker_pool.remote_work

    @property
    def _local_proof_work(self) -> float:
        return self._own_work + self.worker_pool.local_work + self.searches.work

    @property
    def _local_work(self) -> float:
        heuristic = self._heuristic.work - self._heuristic_start
        return self._local_proof_work + self._bound.work + heuristic

    def _work_left(self) -> float:
        """What this machine's searches can still do within the limits on time and work."""
        clock = self._run.clock
        if math.isinf(seconds_left := clock.seconds_left()):
            return max(clock.work_left, 0.0)
        searching = self._local_proof_work + self._bound.work
        prior_work = _PRIOR_SECONDS * tuning().usual_speed * self._run.threads
        speed = (searching + prior_work) / (clock.seconds() - self._began + _PRIOR_SECONDS)
        return max(min(speed * seconds_left, clock.work_left), 0.0)
