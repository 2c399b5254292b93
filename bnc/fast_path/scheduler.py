"""Shares the effort of `auto` between the proof, the heuristic and the anytime bound.

Effort is counted in work and not in seconds, so on one thread a run without a time limit repeats
exactly.
"""

import math
import threading

from bnc.fast_path.anytime_bound import AnytimeBound
from bnc.fast_path.node_pool import NodePool
from bnc.fast_path.search_worker import SUBTREE_WORK, SearchWorker
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.fast_path.target_searches import TargetSearches
from bnc.fast_path.worker_pool import WorkerPool
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_USUAL_SPEED = 3.5e9  # work a second, on one thread, until it is measured
# The heuristic's work, as a part of the searches': at first, and once it has long found nothing.
_HEURISTIC_SHARE, _STALE_HEURISTIC_SHARE, _STALE = 0.1, 0.025, 3e9
_QUICK_PROOF = 5e9  # with a short tail, so much work goes to the proof before any to a bound
_SHORT_TAIL = 60
_REFUTED, _WEAK_FORECAST = 1.5, 6.0  # by how much a forecast, and one from small trees, may be off
_NEAR_GAP = 0.02  # within it, small trials would creep up to the target while the proof waits
_NEAR_FORECAST = 20  # a forecast of up to so many times the work so far is acted on
# The anytime bound's work, as a multiple of the proof's.
_IN_REACH, _IN_DOUBT, _OUT_OF_REACH = 0.06, 1.0, 50.0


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
        self._run, self._heuristic, self._most_work = run, heuristic, most_work
        self.searches, self.start, self.open = searches, start, NodePool(start)
        self.worker_pool = WorkerPool(run, searches, heuristic, self.open, self._do_other_work)
        self._worker = SearchWorker(run, heuristic)
        self._bound = AnytimeBound(run, searches, self.open, self._work_left)
        self._own_work, self._began = 0.0, run.clock.seconds()
        self._heuristic_start = self._heuristic_paid = heuristic.work
        self._searching_paid = self._spent = 0.0
        self._last_improvement = run.target, heuristic.work
        self._heuristic_lock = threading.Lock()
        self._is_short = max(r.tail.most_exceeding for r in run.scaled.var_risks) <= _SHORT_TAIL

    def search_subtree(self, subproblem: Subproblem) -> SubtreeResult:
        """On SCIP's thread. It is brief while workers have nothing to take up."""
        while not self._run.is_over() and self._do_other_work(self._worker):
            self._spend()
        workers_idle = len(self.worker_pool) and not self.open.has_spare()
        work = SUBTREE_WORK / 16 if workers_idle else SUBTREE_WORK
        outcome = self._worker.search_subtree(self.searches, subproblem, work)
        self._own_work += outcome.work
        self._spend()
        self.searches.release({subproblem.rotation, *(p.rotation for p in self.open.snapshot())})
        return outcome

    def _spend(self) -> None:
        work = self._local_work
        self._run.clock.spend(work - self._spent)
        self._spent = work

    def _do_other_work(self, worker: SearchWorker) -> bool:
        """Give the heuristic or the anytime bound a turn. False if neither is owed one."""
        if self._heuristic_lock.acquire(blocking=False):
            try:
                if self._heuristic_is_owed():
                    self._heuristic.trial()
                    return True
            finally:
                self._heuristic_lock.release()
        owed = self._bound_share() * (self._local_proof_work + SUBTREE_WORK)
        return self._bound.work < owed and self._bound.advance(worker, self._proof_work)

    def _heuristic_is_owed(self) -> bool:
        work, searching = self._heuristic.work, self._local_proof_work + self._bound.work
        if self._run.objective < self._last_improvement[0]:
            self._last_improvement = self._run.target, work
        is_stale = work - self._last_improvement[1] > _STALE
        share = _STALE_HEURISTIC_SHARE if is_stale else _HEURISTIC_SHARE
        self._heuristic_paid += share * (searching - self._searching_paid)
        self._searching_paid = searching
        return work < self._heuristic_paid

    def _bound_share(self) -> float:
        """Small if the proof is expected to finish, and large if it is expected not to."""
        run, local, left = self._run, self._local_proof_work, self._work_left()
        if self._is_short and local < min(_QUICK_PROOF, left / 10):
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
    def has_given_up(self) -> bool:
        return self._proof_work > self._most_work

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
        searching, prior = self._local_proof_work + self._bound.work, 0.2  # seconds
        speed = (searching + prior * _USUAL_SPEED * self._run.threads) / (
            clock.seconds() - self._began + prior
        )
        return max(min(speed * seconds_left, clock.work_left), 0.0)
