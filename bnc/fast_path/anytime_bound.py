"""A bound for a run that is stopped early.

The main search proves nothing until its last node closes. A lower target is far cheaper to prove,
so a part of the effort goes to a rising series of trial targets. Under a time limit, the series is
planned so that its last trial gets most of the time.
"""

import math
import threading
from collections.abc import Callable

from bnc.fast_path.forecast import Forecast
from bnc.fast_path.node_pool import NodePool
from bnc.fast_path.search_worker import SUBTREE_WORK, SearchWorker
from bnc.fast_path.target_searches import TargetSearches
from bnc.fast_path.trial import Trial
from bnc.runtime.run import Run

_FIRST_GAP = 0.25
_BLIND_STEP, _CAUTIOUS_STEP, _LONGEST_STEP = 0.5, 0.33, 0.7  # of the gap
_LARGE_TREE = 2000  # nodes: a smaller one says little of a large one
_GROWTH = 4.0  # of the work, from one trial to the next
_LAST_TRIAL = 0.9  # of the work that there is still time for


class AnytimeBound:
    """Raises the run's bound by proving one trial target after another, on any threads."""

    def __init__(
        self, run: Run, searches: TargetSearches, proof: NodePool, work_left: Callable[[], float]
    ) -> None:
        """A trial starts from what is open in `proof`. `work_left` tells what there is time for."""
        self._run, self._searches, self._proof, self._work_left = run, searches, proof, work_left
        self.forecast = Forecast()  # of what was left of the proof after `proof_work_at_forecast`
        self.proof_work_at_forecast = self._proof_work_at_start = 0.0
        self._trial: Trial | None = None
        self._earlier_work = self._last_work = 0.0
        self._last_tree = 0
        self._troubled = math.inf  # no trial goes beyond this, after numerical trouble
        self._lock = threading.Lock()

    @property
    def work(self) -> float:
        trial = self._trial
        return self._earlier_work + (trial.work + trial.searches.work if trial else 0.0)

    @property
    def is_forecast_firm(self) -> bool:
        return self._last_tree > _LARGE_TREE and self.forecast.slope is not None

    def advance(self, worker: SearchWorker, proof_work: float) -> bool:
        """Search on for a while at the trial target. False if there is nothing to search."""
        with self._lock:
            if self._trial is None:
                self._trial, self._proof_work_at_start = self._new_trial(), proof_work
            if not ((trial := self._trial) and (part := trial.borrow(worker.rotation))):
                return False
            trial.lower_if_late(self.forecast, self._work_left())
        outcome = worker.search_subtree(trial.searches, part, SUBTREE_WORK)
        with self._lock:
            trial.put_back(part, outcome)
            if trial is self._trial:
                self._end_if_over(trial, is_troubled=outcome.candidate is not None)
        return True

    def _new_trial(self) -> Trial | None:
        run, work = self._run, self._planned_work()
        if run.best is None:
            return None
        step = _CAUTIOUS_STEP if self._last_tree else _BLIND_STEP
        if self.is_forecast_firm:
            step = _LONGEST_STEP
        furthest = run.bound + step * (min(run.target, self._troubled) - run.bound)
        target = min(self.forecast.target_for(work), furthest)
        if not self._earlier_work:
            target = max(target, run.target - _FIRST_GAP * abs(run.target))
        if not run.bound + run.tolerance(run.objective) / 2 < target:
            return None
        parts = self._proof.snapshot()
        return Trial(run, self._searches.below(target), parts, work) if parts else None

    def _planned_work(self) -> float:
        """A few times the last trial's, in steps that lead up to what the time allows."""
        usual = _GROWTH * max(self._last_work, SUBTREE_WORK / 2)
        if math.isinf(work := _LAST_TRIAL * self._work_left()):
            return usual
        while work > math.sqrt(_GROWTH) * usual:
            work /= _GROWTH
        return max(work, 1.0)

    def _end_if_over(self, trial: Trial, is_troubled: bool) -> None:
        target = trial.searches.target
        if is_troubled:
            self._troubled = (self._run.bound + target) / 2
        elif trial.is_closed:
            self._run.prove(target)
            if trial.branchings:
                self.forecast.record(target, trial.work, trial.branchings)
                self.proof_work_at_forecast = self._proof_work_at_start
        else:
            return
        self._last_work, self._last_tree = trial.work + trial.searches.work, trial.branchings
        self._earlier_work, self._trial = self._earlier_work + self._last_work, None
