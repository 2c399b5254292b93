"""The search for each target, screened and ready for a kernel."""

import threading
from collections.abc import Callable
from typing import Protocol

from bnc.big_m.screening import Screening
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.runtime.run import Run

_ROWS, _ROWS_PER_EXCEEDANCE = 4000, 10  # the most that a lower target's search keeps


class Worker(Protocol):
    """Anything that can search a subproblem for a given amount of work."""

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult: ...


class TargetSearch(Protocol):
    """The search for a portfolio that meets one target, by scenarios or by simplices."""

    @property
    def target(self) -> float: ...

    def new_worker(self) -> Worker: ...


SearchMaker = Callable[[Run, list[Screening], float], TargetSearch]


class TargetSearches:
    """Makes the search for a target, and keeps the current one for all threads to share."""

    def __init__(self, run: Run, make: SearchMaker, by_pairs: bool) -> None:
        self._run, self._make, self._by_pairs = run, make, by_pairs
        self._lock = threading.Lock()
        self.screenings = [Screening.of(run, var_risk) for var_risk in run.scaled.var_risks]
        self._current: TargetSearch | None = None
        self._cuts = 0

    def current(self) -> TargetSearch:
        """For the run's target. A new object means that the search has become stricter."""
        with self._lock:
            target, cuts = self._run.target, len(self._run.cuts)
            if self._current is None or target < self._current.target or cuts > self._cuts:
                self.screenings = self._screenings_for(target)
                self._current, self._cuts = self._make(self._run, self.screenings, target), cuts
            return self._current

    def below(self, target: float) -> tuple[TargetSearch, float]:
        """For a lower target, with the work that screening it took. It may be a relaxation."""
        screenings = self._screenings_for(target)
        if self._by_pairs and (x := self._run.best) is not None:
            screenings = [
                s.relaxed(
                    x,
                    s.var_risk.threshold(target),
                    _ROWS + _ROWS_PER_EXCEEDANCE * s.var_risk.tail.most_exceeding,
                )
                for s in screenings
            ]
        return self._make(self._run, screenings, target), sum(
            screening.work for screening in screenings
        )

    def _screenings_for(self, target: float) -> list[Screening]:
        return [s.tightened(self._run, target) if self._by_pairs else s for s in self.screenings]
