"""The search at one trial target, which lowers that target when it runs late.

What is closed stays closed for a lower target, so that loses no work.
"""

import math

from bnc.runtime.run import Run
from bnc.search.forecast import Forecast
from bnc.search.node_pool import SearchState
from bnc.search.subproblem import Subproblem, SubtreeResult
from bnc.search.target_searches import TargetSearches

_TELLING_TREE = 3  # nodes for each subproblem: below this, the work is that of the roots
_TOO_LONG = 3.0  # times the planned work
_LATE = 0.2  # of the time that was left at the start
_NOTICEABLE = 1.15  # a smaller speed-up is not worth new searches
_MANY_ROTATIONS = 8  # then those that are closed show the pace
_LEAST_SLOPE = 2.5  # by its whole rise, a trial multiplies the work by at least e to this power


class TargetTrial:
    """Open subproblems that threads borrow, under the caller's lock, until all are closed.

    Attributes:
        closed_steps: In a logged search, the steps of all that is closed, here or before.
        work: That of the kernel, without screening.
    """

    def __init__(
        self, run: Run, searches: TargetSearches, start: SearchState, planned_work: float
    ) -> None:
        self._run = run
        self.searches = searches
        self._planned_work = planned_work
        self._free = start.open[::-1]
        self._borrowed: list[Subproblem] = []
        self._root_count = len(start.open)
        self.closed_steps = start.closed_steps
        self.work = 0.0
        self.nodes = 0
        self._bound_at_start = run.bound
        self._seconds_at_start = run.clock.seconds_left()
        self._overrun = 1.0  # the largest that the target has been lowered for
        self._start_pacing()

    @property
    def is_closed(self) -> bool:
        """Whether no portfolio meets its target."""
        return not (self._free or self._borrowed)

    @property
    def branchings(self) -> int:
        """The nodes below its subproblems' roots, or 0 if they are too few to tell anything."""
        is_telling = self.nodes >= _TELLING_TREE * self._root_count
        return self.nodes - self._root_count if is_telling else 0

    def borrow(self, rotation: int | None) -> Subproblem | None:
        """A free subproblem, if possible of the rotation whose workspace the thread has ready."""
        if not self._free:
            return None
        part = max(reversed(self._free), key=lambda part: part.rotation == rotation)
        self._free.remove(part)
        self._borrowed.append(part)
        return part

    def put_back(self, part: Subproblem, outcome: SubtreeResult) -> None:
        """Take what is left of a borrowed subproblem, in enough parts for every thread."""
        self._borrowed.remove(part)
        self.work += outcome.work
        self.nodes += outcome.nodes
        if outcome.remainder is not None:
            self._free += outcome.remainder.split(max(self._run.threads - len(self._free), 1))
        if outcome.closed_steps is not None:
            self.closed_steps.append(outcome.closed_steps)
        self.searches.release(self._open_rotations())

    def lower_if_late(self, forecast: Forecast, work_left: float) -> None:
        """Lower the target if the trial would not end within its plan, or within `work_left`."""
        overrun = self.work / (_TOO_LONG * self._planned_work) if self.branchings else 0.0
        if math.isfinite(self._seconds_at_start):
            seconds_left = max(self._run.clock.seconds_left(), 1e-3)
            overrun = max(overrun, _LATE * self._seconds_at_start / seconds_left)
        # A speed-up by the square of the overrun ends the search, whatever is left of it.
        speed_up = max((overrun / self._overrun) ** 2, self._lag(work_left))
        rise = self.searches.target - self._bound_at_start
        if speed_up > _NOTICEABLE**2 and rise > 0:
            steepness = max((forecast.slope or 0.0) * rise, _LEAST_SLOPE)
            self.searches.lower_to(self._bound_at_start + rise * speed_up ** (-1 / steepness))
            self._overrun = max(overrun, self._overrun)
            self._start_pacing()

    def _start_pacing(self) -> None:
        self._work_at_pacing = self.work
        self._rotations_at_pacing = len(self._open_rotations())

    def _lag(self, work_left: float) -> float:
        """How many times too slowly the rotations have been closing, at the current target."""
        still_open = len(self._open_rotations())
        closed = self._rotations_at_pacing - still_open + len(self._borrowed) / 2
        work = self.work - self._work_at_pacing
        if self._rotations_at_pacing < _MANY_ROTATIONS or work < work_left / 12:
            return 0.0
        return work / max(closed, 1.0) * still_open / max(work_left, 1.0)

    def _open_rotations(self) -> set[int | None]:
        return {part.rotation for part in self._free + self._borrowed}
