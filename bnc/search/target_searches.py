"""The search for each target, screened and ready for a kernel."""

import copy
import math
import threading
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

from bnc.formulation.rotations import FIRST_BLOCKS, Rotations, more_blocks, positions_and_budgets
from bnc.runtime.run import Run
from bnc.search.big_m.screening import Screening
from bnc.search.search_kind import Budgets, SearchKind, TargetSearch
from bnc.search.subproblem import LoggedSteps

_WORTH_REPEATING = 0.005  # a relative fall in the target, for screening


@dataclass(eq=False)
class _State:
    """What has been prepared for one rotation."""

    screenings: list[Screening]
    screened_blocks: int = 0
    screened_target: float = math.inf
    search: TargetSearch | None = None
    cuts: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)


class TargetSearches:
    """Makes each rotation's search for a target that only falls, for all threads to share.

    Attributes:
        work: Roughly what screening has cost so far.
    """

    def __init__(self, run: Run, kind: SearchKind, rotations: Rotations | None) -> None:
        self._run = run
        self.kind = kind
        self.rotations = rotations
        self._ceiling = math.inf
        self.work = 0.0
        self.screenings = kind.screenings()
        self._states: dict[int | None, _State] = {}
        self._blocks: dict[int | None, int] = {}  # of the rotations that have been widened

    @property
    def target(self) -> float:
        """The objective that a portfolio must meet to count as a solution."""
        return min(self._run.target, self._run.lowest_target, self._ceiling)

    def lower_to(self, ceiling: float) -> None:
        """From now on the target is at most `ceiling`."""
        self._ceiling = min(self._ceiling, ceiling)

    def below(self, ceiling: float) -> "TargetSearches":
        """Searches of the same kind for a lower target, to go on from this one's subproblems."""
        other = copy.copy(self)
        other.lower_to(ceiling)
        other.work = 0.0
        other._states = {}
        # With fewer rows, a logged search would forget big-Ms that the checker keeps.
        other._blocks = dict(self._blocks) if self.kind.is_logged else {}
        return other

    def current(self, rotation: int | None) -> TargetSearch:
        """The rotation's search. A new object means that it has become stricter."""
        state = self._state(rotation)
        with state.lock:
            target = self.target
            cuts = self.kind.cut_count
            if state.search is None or target < state.search.target or cuts > state.cuts:
                state.search = self.kind.search_at(target, self._screened(state, rotation, target))
                state.cuts = cuts
            return state.search

    def widen(self, rotation: int | None, search: TargetSearch) -> None:
        """Bring in more blocks if there are any, since `search` took a portfolio for a solution."""
        state = self._state(rotation)
        with state.lock:
            blocks = self._blocks.get(rotation, FIRST_BLOCKS)
            has_more = rotation is not None and blocks < len(self.rotations or ())
            if has_more and state.search is search:
                self._blocks[rotation] = more_blocks(blocks)
                state.search = None

    def release(self, open_rotations: Container[int | None]) -> None:
        """Free the memory of the rotations that are closed."""
        for rotation in list(self._states):
            if rotation not in open_rotations:
                self._states.pop(rotation, None)

    def prove(self, steps: Sequence[LoggedSteps]) -> float:
        """Record that every subproblem is closed, by these steps. Returns the target."""
        target = self.target
        self.kind.prove(target, self.rotations, steps)
        return target

    def _state(self, rotation: int | None) -> _State:
        if (state := self._states.get(rotation)) is None:
            state = self._states.setdefault(rotation, _State(self.screenings))
        return state

    def _screened(self, state: _State, rotation: int | None, target: float) -> list[Budgets]:
        if state.screened_target - target > _WORTH_REPEATING * abs(target):
            state.screened_target = target
            state.screened_blocks = 0
        blocks = self._blocks.get(rotation, FIRST_BLOCKS)
        budgets = []
        for number, screening in enumerate(state.screenings):
            tail = screening.var_risk.tail
            positions, allowed = positions_and_budgets(tail, number, self.rotations, rotation)
            by_row = positions[screening.var_risk.scenario_of]
            rows = (state.screened_blocks <= by_row) & (by_row < blocks)
            if self.kind.screens_by_pairs and rows.any():
                screening, work = screening.tightened(
                    self._run, target, rows, by_row == 0, allowed[0]
                )
                self.work += work
            budgets.append(Budgets(screening, positions, allowed, blocks))
        state.screenings = [part.screening for part in budgets]
        state.screened_blocks = blocks
        return budgets
