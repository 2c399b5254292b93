"""Shares the effort of `auto` between the proof, the heuristic and the ladder of bounds.

Effort is counted in work and not in seconds, so a run without a time limit repeats exactly.
"""

from bnc.core.run import Run
from bnc.heuristics.discarding import DiscardingSearch
from bnc.search.ladder import Ladder
from bnc.search.prover import DIVE_WORK, Dive, Prover
from bnc.search.screen import Screen
from bnc.search.subproblem import Subproblem

_HEURISTIC_SHARE = 0.1
_LADDER_SHARE = 0.12
_LATE = 1 / 3  # of the time limit: from then on, a proof is in doubt and the bound matters more
_LATE_LADDER_SHARE = 1.5
_FIRST_RUNGS = 2


class FastPath:
    """Needs a run that has an incumbent."""

    def __init__(self, run: Run, heuristic: DiscardingSearch) -> None:
        self._run = run
        self._heuristic = heuristic
        self._prover = Prover(run, Screen.of(run), run.target)
        self._ladder = Ladder(run, heuristic)
        self._proof_work = 0.0
        self._heuristic_start = heuristic.lp.work
        for _ in range(_FIRST_RUNGS):
            if not run.is_over():
                self._ladder.climb(self.screen)

    @property
    def screen(self) -> Screen:
        return self._prover.screen

    def dive(self, subproblem: Subproblem) -> Dive:
        """Search `subproblem` for a while, taking in the better portfolios that turn up.

        A candidate in the answer did not stand up on the full data: that is numerical trouble.
        """
        run, nodes, work = self._run, 0, 0.0
        while True:
            if run.target < self._prover.target:
                self._prover = Prover(run, self.screen, run.target)
            dive = self._prover.dive(subproblem, DIVE_WORK - work)
            nodes, work = nodes + dive.nodes, work + dive.work
            self._proof_work += dive.work
            if dive.remainder is None or dive.candidate is None:
                return Dive(dive.remainder, None, nodes, work)
            self._heuristic.improve(dive.candidate)
            if not run.target < self._prover.target:
                return Dive(dive.remainder, dive.candidate, nodes, work)
            if work >= DIVE_WORK or run.is_over():
                return Dive(dive.remainder, None, nodes, work)
            subproblem = dive.remainder

    def catch_up(self) -> None:
        """Give the heuristic and the ladder the work that they are owed."""
        run, heuristic = self._run, self._heuristic
        owed = self._heuristic_start + _HEURISTIC_SHARE * self._proof_work
        while heuristic.lp.work < owed and not run.is_over():
            heuristic.trial()
        share = _LATE_LADDER_SHARE if run.clock.fraction_used() > _LATE else _LADDER_SHARE
        for _ in range(3):
            if self._ladder.work < share * self._proof_work and not run.is_over():
                self._ladder.climb(self.screen)
