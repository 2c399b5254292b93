"""The search for each target, screened and ready for a kernel."""

import copy
import math
import threading
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from bnc.arrays import Floats, Ints
from bnc.big_m.screening import Screening
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.formulation.rotations import FIRST_BLOCKS, Rotations, more_blocks, positions_and_budgets
from bnc.runtime.run import Run

_WORTH_REPEATING = 0.005  # a relative fall in the target, for screening


class Worker(Protocol):
    """Anything that can search a subproblem for a given amount of work."""

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult: ...


class TargetSearch(Protocol):
    """The search for a portfolio that meets one target, by scenarios or by simplices."""

    @property
    def target(self) -> float: ...

    def new_worker(self) -> Worker: ...


class Budgets(NamedTuple):
    """One VaR as a search sees it."""

    screening: Screening
    positions: Ints  # (scenarios,) the block of each, counted from the rotation's first
    allowed: Floats  # the mass that may exceed in the first block, in the first two, and so on
    blocks: int  # later ones are left out, which only relaxes the search


SearchMaker = Callable[[Run, list[Budgets], float], TargetSearch]


@dataclass(eq=False)
class _State:
    """What has been prepared for one rotation."""

    blocks: int
    screenings: list[Screening]
    screened_blocks: int = 0
    screened_target: float = math.inf
    search: TargetSearch | None = None
    cuts: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)


class TargetSearches:
    """Makes each rotation's search for a target that only falls, for all threads to share.

    Attributes:
        ceiling: The target is the run's, or this if that is lower.
        work: Roughly what screening has cost so far.
    """

    def __init__(
        self, run: Run, make: SearchMaker, rotations: Rotations | None, by_pairs: bool
    ) -> None:
        self._run, self._make, self._by_pairs = run, make, by_pairs
        self.rotations, self.ceiling, self.work = rotations, math.inf, 0.0
        self.screenings = [Screening.of(run, var_risk) for var_risk in run.scaled.var_risks]
        self._states: dict[int | None, _State] = {}

    @property
    def target(self) -> float:
        return min(self._run.target, self._run.lowest_target, self.ceiling)

    def below(self, ceiling: float) -> "TargetSearches":
        """Searches of the same kind, for a lower target."""
        other = copy.copy(self)
        other.ceiling, other.work, other._states = ceiling, 0.0, {}
        return other

    def current(self, rotation: int | None) -> TargetSearch:
        """A new object means that the search has become stricter."""
        state = self._state(rotation)
        with state.lock:
            target, cuts = self.target, len(self._run.cuts)
            if state.search is None or target < state.search.target or cuts > state.cuts:
                parts = self._screened(state, rotation, target)
                state.search, state.cuts = self._make(self._run, parts, target), cuts
            return state.search

    def widen(self, rotation: int | None, search: TargetSearch) -> None:
        """Bring in more blocks if there are any, since `search` took a portfolio for a solution."""
        state = self._state(rotation)
        with state.lock:
            if (
                rotation is not None
                and state.search is search
                and state.blocks < len(self.rotations or ())
            ):
                state.blocks, state.search = more_blocks(state.blocks), None

    def release(self, open_rotations: Container[int | None]) -> None:
        """Free the memory of the rotations that are closed."""
        for rotation in [r for r in list(self._states) if r not in open_rotations]:
            self._states.pop(rotation, None)

    def _state(self, rotation: int | None) -> _State:
        if (state := self._states.get(rotation)) is None:
            state = self._states.setdefault(rotation, _State(FIRST_BLOCKS, self.screenings))
        return state

    def _screened(self, state: _State, rotation: int | None, target: float) -> list[Budgets]:
        if state.screened_target - target > _WORTH_REPEATING * abs(target):
            state.screened_target, state.screened_blocks = target, 0
        parts = []
        for number, screening in enumerate(state.screenings):
            tail = screening.var_risk.tail
            positions, allowed = positions_and_budgets(tail, number, self.rotations, rotation)
            by_row = positions[screening.var_risk.scenario_of]
            rows = (state.screened_blocks <= by_row) & (by_row < state.blocks)
            if self._by_pairs and rows.any():
                screening, work = screening.tightened(
                    self._run, target, rows, by_row == 0, allowed[0]
                )
                self.work += work
            parts.append(Budgets(screening, positions, allowed, state.blocks))
        state.screenings, state.screened_blocks = [part.screening for part in parts], state.blocks
        return parts
