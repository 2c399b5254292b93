"""A bound for a run that is stopped early.

The main search proves nothing until its last node closes. A lower target is far cheaper to
prove, so a part of the effort goes to a rising series of trial targets.
"""

import math

from bnc.fast_path.search_worker import SUBTREE_WORK, process_candidate
from bnc.fast_path.subproblem import Subproblem
from bnc.fast_path.target_searches import TargetSearches, Worker
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_GROWTH = 3.0  # the work of a trial target should be about this many times that of the last


class AnytimeBound:
    """Raises the run's bound by proving one trial target after another."""

    def __init__(self, run: Run, searches: TargetSearches, heuristic: DiscardingSearch) -> None:
        self.work = 0.0
        self._run, self._searches, self._heuristic = run, searches, heuristic
        self._worker: Worker | None = None
        self._open = Subproblem.node([])
        self._trial_target = self._rise = math.inf
        self._trial_work = self._last_trial_work = 0.0

    def advance(self) -> None:
        """Search on for a while at the current trial target."""
        run = self._run
        if run.best is None or run.is_over():
            return
        if self._worker is None or not run.bound < self._trial_target < run.target:
            self._rise = min(self._rise, 0.5 * (run.target - run.bound))
            self._trial_target = run.bound + self._rise
            search, screening_work = self._searches.below(self._trial_target)
            self._worker, self._open, self._trial_work = (
                search.new_worker(),
                Subproblem.node([]),
                0.0,
            )
            self.work += screening_work + SUBTREE_WORK / 20
        outcome = self._worker.search_subtree(self._open, SUBTREE_WORK)
        run.count_nodes(outcome.nodes)
        self.work += outcome.work
        self._trial_work += outcome.work
        if outcome.remainder is None:
            run.prove(self._trial_target)
            self._adapt_rise()
        elif outcome.candidate is not None:
            process_candidate(run, self._heuristic, outcome.candidate, self._trial_target)
            self._retreat()
        elif self._trial_work > _GROWTH**3 * max(self._last_trial_work, SUBTREE_WORK):
            self._last_trial_work = self._trial_work / _GROWTH**2
            self._retreat()
        else:
            self._open = outcome.remainder

    def _adapt_rise(self) -> None:
        growth = self._trial_work / max(self._last_trial_work, SUBTREE_WORK / _GROWTH)
        self._rise *= 1.5 if growth < _GROWTH / 2 else 1.0 if growth < 2 * _GROWTH else 0.5
        self._last_trial_work, self._worker = self._trial_work, None

    def _retreat(self) -> None:
        self._rise, self._worker = 0.5 * self._rise, None
