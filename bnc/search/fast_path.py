"""Shares the effort of `auto` between the proof, the heuristic and the ladder of bounds.

Effort is counted in work and not in seconds, so on one thread a run without a time limit
repeats exactly.
"""

from bnc.core.run import Run
from bnc.heuristics.discarding import DiscardingSearch
from bnc.search.ladder import Ladder
from bnc.search.prover import DIVE_WORK, Prover
from bnc.search.questions import Questions, SearchMaker
from bnc.search.subproblem import Dive, Subproblem

_HEURISTIC_SHARE = 0.1
_LADDER_SHARE = 0.12
_LATE = 1 / 3  # of the time limit: from then on, a proof is in doubt and the bound matters more
_LATE_LADDER_SHARE = 1.5
_FIRST_RUNGS = 2


class FastPath:
    def __init__(self, run: Run, heuristic: DiscardingSearch, make: SearchMaker) -> None:
        self._run, self._heuristic = run, heuristic
        self.questions = Questions(run, make)
        self.questions.current()
        self._prover = Prover(run, self.questions, heuristic)
        self._ladder = Ladder(run, self.questions, heuristic)
        self._proof_work = 0.0
        self._heuristic_start = heuristic.work
        for _ in range(_FIRST_RUNGS):
            self._ladder.climb()

    def dive(self, subproblem: Subproblem) -> Dive:
        self._catch_up()
        dive = self._prover.dive(subproblem, DIVE_WORK)
        self._proof_work += dive.work
        return dive

    def _catch_up(self) -> None:
        """Give the heuristic and the ladder the work that they are owed."""
        run, heuristic = self._run, self._heuristic
        owed = self._heuristic_start + _HEURISTIC_SHARE * self._proof_work
        while heuristic.work < owed and not run.is_over():
            heuristic.trial()
        share = _LATE_LADDER_SHARE if run.clock.fraction_used() > _LATE else _LADDER_SHARE
        for _ in range(3):
            if self._ladder.work < share * self._proof_work:
                self._ladder.climb()
