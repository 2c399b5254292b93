"""The search at one trial target, which lowers that target when it runs late.

What is closed stays closed for a lower target, so that loses no work.
"""

import math

from bnc.fast_path.forecast import Forecast
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.fast_path.target_searches import TargetSearches
from bnc.runtime.run import Run

_TELLING_TREE = 3  # nodes for each subproblem: below this, the work is that of the roots
_TOO_LONG = 3.0  # times the planned work
_LATE = 0.2  # of the time that was left at the start
_NOTICEABLE = 1.15  # a smaller speed-up is not worth new searches
_MANY_ROTATIONS = 8  # then those that are closed show the pace
_LEAST_SLOPE = 2.5  # by its whole rise, a trial multiplies the work by at least e to this power


class Trial:
    """Open subproblems that threads borrow, under the caller's lock, until all are closed."""

    def __init__(
        self, run: Run, searches: TargetSearches, parts: list[Subproblem], planned_work: float
    ) -> None:
        self._run, self.searches, self._planned_work = run, searches, planned_work
        self._free, self._borrowed, self._parts = parts[::-1], list[Subproblem](), len(parts)
        self.work, self.nodes = 0.0, 0  # without screening
        self._bound, self._seconds = run.bound, run.clock.seconds_left()
        self._overrun, self._paced_from = 1.0, (0.0, len(self._open_rotations()))

    @property
    def is_closed(self) -> bool:
        return not (self._free or self._borrowed)

    @property
    def branchings(self) -> int:
        """The nodes below its subproblems' roots, or 0 if they are too few to tell anything."""
        return self.nodes - self._parts if self.nodes >= _TELLING_TREE * self._parts else 0

    def borrow(self, rotation: int | None) -> Subproblem | None:
        """If possible one of the given rotation, whose workspace the thread has ready."""
        if not self._free:
            return None
        part = max(reversed(self._free), key=lambda part: part.rotation == rotation)
        self._free.remove(part)
        self._borrowed.append(part)
        return part

    def put_back(self, part: Subproblem, outcome: SubtreeResult) -> None:
        self._borrowed.remove(part)
        self.work, self.nodes = self.work + outcome.work, self.nodes + outcome.nodes
        if outcome.remainder is not None:
            self._free += outcome.remainder.split(max(self._run.threads - len(self._free), 1))
        self.searches.release(self._open_rotations())

    def lower_if_late(self, forecast: Forecast, work_left: float) -> None:
        """`work_left` is what there is still time for."""
        overrun = self.work / (_TOO_LONG * self._planned_work) if self.branchings else 0.0
        if math.isfinite(self._seconds):
            overrun = max(
                overrun, _LATE * self._seconds / max(self._run.clock.seconds_left(), 1e-3)
            )
        # A speed-up by the square of the overrun ends the search, whatever is left of it.
        speed_up = max((overrun / self._overrun) ** 2, self._lag(work_left))
        if speed_up > _NOTICEABLE**2 and (rise := self.searches.target - self._bound) > 0:
            steepness = max((forecast.slope or 0.0) * rise, _LEAST_SLOPE)
            self.searches.ceiling = self._bound + rise * speed_up ** (-1 / steepness)
            self._overrun = max(overrun, self._overrun)
            self._paced_from = self.work, len(self._open_rotations())

    def _lag(self, work_left: float) -> float:
        """How many times too slowly the rotations have been closing, at the current target."""
        (work, before), still_open = self._paced_from, len(self._open_rotations())
        closed, work = before - still_open + len(self._borrowed) / 2, self.work - work
        if before < _MANY_ROTATIONS or work < work_left / 12:
            return 0.0
        return work / max(closed, 1.0) * still_open / max(work_left, 1.0)

    def _open_rotations(self) -> set[int | None]:
        return {part.rotation for part in self._free + self._borrowed}
