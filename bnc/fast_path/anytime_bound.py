"""A bound at any time.

The main search proves nothing until its last node closes. A lower target is far cheaper to
prove, so a part of the effort climbs a ladder of them, and a stopped run has an honest gap.
"""

import math

from bnc.fast_path.search_worker import DIVE_WORK, take_in
from bnc.fast_path.subproblem import Subproblem
from bnc.fast_path.target_searches import Diver, Questions
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_GROWTH = 3.0  # the work of a rung should be about this many times that of the last


class Ladder:
    def __init__(self, run: Run, questions: Questions, heuristic: DiscardingSearch) -> None:
        self.work = 0.0
        self._run, self._questions, self._heuristic = run, questions, heuristic
        self._diver: Diver | None = None
        self._open = Subproblem.node([])
        self._rung = self._rise = math.inf
        self._rung_work = self._last_rung_work = 0.0

    def climb(self) -> None:
        """One dive on the current rung."""
        run = self._run
        if run.best is None or run.is_over():
            return
        if self._diver is None or not run.bound < self._rung < run.target:
            self._rise = min(self._rise, 0.5 * (run.target - run.bound))
            self._rung = run.bound + self._rise
            search, screening_work = self._questions.below(self._rung)
            self._diver, self._open, self._rung_work = search.diver(), Subproblem.node([]), 0.0
            self.work += screening_work + DIVE_WORK / 20
        dive = self._diver.dive(self._open, DIVE_WORK)
        run.count_nodes(dive.nodes)
        self.work += dive.work
        self._rung_work += dive.work
        if dive.remainder is None:
            run.prove(self._rung)
            self._adapt_rise()
        elif dive.candidate is not None:
            take_in(run, self._heuristic, dive.candidate, self._rung)
            self._retreat()
        elif self._rung_work > _GROWTH**3 * max(self._last_rung_work, DIVE_WORK):
            self._last_rung_work = self._rung_work / _GROWTH**2
            self._retreat()
        else:
            self._open = dive.remainder

    def _adapt_rise(self) -> None:
        growth = self._rung_work / max(self._last_rung_work, DIVE_WORK / _GROWTH)
        self._rise *= 1.5 if growth < _GROWTH / 2 else 1.0 if growth < 2 * _GROWTH else 0.5
        self._last_rung_work, self._diver = self._rung_work, None

    def _retreat(self) -> None:
        self._rise, self._diver = 0.5 * self._rise, None
