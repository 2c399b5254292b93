"""The yes/no question at each target, screened and ready for a kernel."""

import threading
from collections.abc import Callable
from typing import Protocol

from bnc.big_m.screening import Screen
from bnc.fast_path.subproblem import Dive, Subproblem
from bnc.runtime.run import Run

_ROWS, _ROWS_PER_EXCEEDANCE = 4000, 10  # the most that a lower target's question keeps


class Diver(Protocol):
    def dive(self, subproblem: Subproblem, work: float) -> Dive: ...


class Search(Protocol):
    @property
    def target(self) -> float: ...

    def diver(self) -> Diver: ...


SearchMaker = Callable[[Run, list[Screen], float], Search]


class Questions:
    """Threads share it."""

    def __init__(self, run: Run, make: SearchMaker, by_pairs: bool) -> None:
        self._run, self._make, self._by_pairs = run, make, by_pairs
        self._lock = threading.Lock()
        self.screens = [Screen.of(run, chance) for chance in run.program.chances]
        self._current: Search | None = None
        self._cuts = 0

    def current(self) -> Search:
        """For the run's target. A new object means that the question has become stricter."""
        with self._lock:
            target, cuts = self._run.target, len(self._run.cuts)
            if self._current is None or target < self._current.target or cuts > self._cuts:
                self.screens = self._screens_for(target)
                self._current, self._cuts = self._make(self._run, self.screens, target), cuts
            return self._current

    def below(self, target: float) -> tuple[Search, float]:
        """For a lower target, with the work that screening it took. It may be a relaxation."""
        screens = self._screens_for(target)
        if self._by_pairs and (x := self._run.best) is not None:
            screens = [
                s.relaxed(
                    x,
                    s.chance.level(target),
                    _ROWS + _ROWS_PER_EXCEEDANCE * s.chance.tail.most_exceeding,
                )
                for s in screens
            ]
        return self._make(self._run, screens, target), sum(screen.work for screen in screens)

    def _screens_for(self, target: float) -> list[Screen]:
        return [s.tightened(self._run, target) if self._by_pairs else s for s in self.screens]
