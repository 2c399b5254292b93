"""A bound at any time.

The main search proves nothing until its last node closes. A lower target is far cheaper to
prove, so a part of the effort climbs a ladder of them, and a stopped run has an honest gap.
"""

from bnc.core.run import Run
from bnc.heuristics.discarding import DiscardingSearch
from bnc.search.prover import DIVE_WORK, Prover
from bnc.search.screen import Screen
from bnc.search.subproblem import Subproblem

_GROWTH = 3.0  # the work of a rung should be about this many times that of the last


class Ladder:
    def __init__(self, run: Run, heuristic: DiscardingSearch) -> None:
        self.work = 0.0
        self._run = run
        self._heuristic = heuristic
        self._prover: Prover | None = None
        self._open = Subproblem.root()
        self._rise = 0.5 * (run.target - run.bound)
        self._rung_work = self._last_rung_work = 0.0

    def climb(self, screen: Screen) -> None:
        """One dive on the current rung. `screen` must hold for the run's target."""
        run = self._run
        if self._prover is None or not run.bound < self._prover.target < run.target:
            self._rise = min(self._rise, 0.5 * (run.target - run.bound))
            self._prover = Prover(run, screen, run.bound + self._rise)
            self._open, self._rung_work = Subproblem.root(), 0.0
            self.work += self._prover.screen.work + DIVE_WORK / 20
        dive = self._prover.dive(self._open)
        self.work += dive.work
        self._rung_work += dive.work
        if dive.remainder is None:
            run.prove(self._prover.target)
            self._adapt_rise()
        elif dive.candidate is not None:
            self._heuristic.improve(dive.candidate)
            self._retreat()
        elif self._rung_work > _GROWTH**3 * max(self._last_rung_work, DIVE_WORK):
            self._last_rung_work = self._rung_work / _GROWTH**2
            self._retreat()
        else:
            self._open = dive.remainder

    def _adapt_rise(self) -> None:
        growth = self._rung_work / max(self._last_rung_work, DIVE_WORK / _GROWTH)
        self._rise *= 1.5 if growth < _GROWTH / 2 else 1.0 if growth < 2 * _GROWTH else 0.5
        self._last_rung_work, self._prover = self._rung_work, None

    def _retreat(self) -> None:
        self._rise, self._prover = 0.5 * self._rise, None
