"""A bound for a run that is stopped early.

The main search proves nothing until its last node closes. A lower target is far cheaper to prove,
so a part of the effort goes to a rising series of trial targets. Under a time limit, the series is
planned so that its last trial gets most of the time.
"""

import math
import threading
from collections.abc import Callable

from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.forecast import Forecast
from bnc.search.node_pool import NodePool
from bnc.search.search_worker import SearchWorker
from bnc.search.target_searches import TargetSearches
from bnc.search.trial import TargetTrial

_FIRST_GAP = 0.25
# The part of the gap by which a trial may raise the bound.
_BLIND_STEP = 0.5  # before any tree
_CAUTIOUS_STEP = 0.33  # after a small one
_LONGEST_STEP = 0.7  # with a firm forecast
_LARGE_TREE = 2000  # nodes: a smaller one says little of a large one
_GROWTH = 4.0  # of the work, from one trial to the next
_LAST_TRIAL = 0.9  # of the work that there is still time for


class AnytimeBound:
    """Raises the run's bound by proving one trial target after another, on any threads.

    Attributes:
        forecast: Of the work that was left of the proof, once it had had `proof_work_at_forecast`.
    """

    def __init__(
        self, run: Run, searches: TargetSearches, proof: NodePool, work_left: Callable[[], float]
    ) -> None:
        """A trial starts from what is open in `proof`. `work_left` tells what there is time for."""
        self._run = run
        self._searches = searches
        self._proof = proof
        self._work_left = work_left
        self.forecast = Forecast()
        self.proof_work_at_forecast = 0.0
        self._proof_work_at_start = 0.0
        self._trial: TargetTrial | None = None
        self._earlier_work = 0.0
        self._last_work = 0.0
        self._last_tree = 0
        self._highest_target = math.inf  # after numerical trouble
        self._lock = threading.Lock()

    @property
    def work(self) -> float:
        """That of all the trials so far, with their screening."""
        trial = self._trial
        return self._earlier_work + (trial.work + trial.searches.work if trial else 0.0)

    @property
    def is_forecast_firm(self) -> bool:
        """Whether the forecast rests on a large tree."""
        return self._last_tree > _LARGE_TREE and self.forecast.slope is not None

    def advance(self, worker: SearchWorker, proof_work: float) -> bool:
        """Search on for a while at the trial target. False if there is nothing to search."""
        with self._lock:
            if self._trial is None:
                self._trial = self._new_trial()
                self._proof_work_at_start = proof_work
            trial = self._trial
            part = trial.borrow(worker.rotation) if trial else None
            if trial is None or part is None:
                return False
            trial.lower_if_late(self.forecast, self._work_left())
        outcome = worker.search_subtree(trial.searches, part, tuning().subtree_work)
        with self._lock:
            trial.put_back(part, outcome)
            if trial is self._trial:
                self._end_if_over(trial, is_troubled=outcome.candidate is not None)
        return True

    def _new_trial(self) -> TargetTrial | None:
        run = self._run
        if run.best is None:
            return None
        work = self._planned_work()
        step = _CAUTIOUS_STEP if self._last_tree else _BLIND_STEP
        if self.is_forecast_firm:
            step = _LONGEST_STEP
        furthest = run.bound + step * (min(run.target, self._highest_target) - run.bound)
        target = min(self.forecast.target_for(work), furthest)
        if not self._earlier_work:
            target = max(target, run.target - _FIRST_GAP * abs(run.target))
        if not run.bound + run.tolerance(run.objective) / 2 < target:
            return None
        start = self._proof.state()  # first, so that the searches below are no older than it
        searches = self._searches.below(target)
        if not start.open or searches.target <= run.bound:
            return None
        return TargetTrial(run, searches, start, work)

    def _planned_work(self) -> float:
        """A few times the last trial's, in steps that lead up to what the time allows."""
        usual = _GROWTH * max(self._last_work, tuning().subtree_work / 2)
        if math.isinf(work := _LAST_TRIAL * self._work_left()):
            return usual
        while work > math.sqrt(_GROWTH) * usual:
            work /= _GROWTH
        return max(work, 1.0)

    def _end_if_over(self, trial: TargetTrial, is_troubled: bool) -> None:
        if is_troubled:
            self._highest_target = (self._run.bound + trial.searches.target) / 2
        elif trial.is_closed:
            target = trial.searches.prove(trial.closed_steps)
            if trial.branchings:
                self.forecast.record(target, trial.work, trial.branchings)
                self.proof_work_at_forecast = self._proof_work_at_start
        else:
            return
        self._last_work = trial.work + trial.searches.work
        self._last_tree = trial.branchings
        self._earlier_work += self._last_work
        self._trial = None
