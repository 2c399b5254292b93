"""Shares the effort of `auto` between the proof, the heuristic and the ladder of bounds.

Effort is counted in work and not in seconds, so on one thread a run without a time limit
repeats exactly.
"""

from bnc.fast_path.anytime_bound import Ladder
from bnc.fast_path.node_pool import OpenWork
from bnc.fast_path.search_worker import DIVE_WORK, Prover
from bnc.fast_path.subproblem import Dive, Subproblem
from bnc.fast_path.target_searches import Questions
from bnc.fast_path.worker_pool import Helpers
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_HEURISTIC_SHARE = 0.1
_LADDER_SHARE = 0.1
_QUICK_PROOF = 2e10  # work; up to here the ladder's share grows from nothing
_LATE = 1 / 3  # of the time limit: from then on, a proof is in doubt and the bound matters more
_VAGUE_GAP = 0.12  # rungs up to here cost little beside any proof that can finish
_LATE_LADDER_SHARE = 1.5
_FIRST_RUNGS = 1


class FastPath:
    def __init__(
        self, run: Run, heuristic: DiscardingSearch, questions: Questions, start: list[Subproblem]
    ) -> None:
        """`start` covers what is left to search: the root, or the subproblems of a checkpoint."""
        self._run, self._heuristic = run, heuristic
        self.questions, self.open = questions, OpenWork(start)
        self.questions.current()
        self.start = start
        self.helpers = Helpers(run, self.questions, heuristic, self.open)
        self._prover = Prover(run, self.questions, heuristic)
        self._ladder = Ladder(run, self.questions, heuristic)
        self._own_work = 0.0
        self._heuristic_start = heuristic.work
        for _ in range(_FIRST_RUNGS):
            self._ladder.climb()

    def dive(self, subproblem: Subproblem) -> Dive:
        """On SCIP's thread. It is brief while helpers have nothing to take up."""
        hungry = len(self.helpers) and not self.open.has_spare()
        if not hungry:
            self._catch_up()
        dive = self._prover.dive(subproblem, DIVE_WORK / 16 if hungry else DIVE_WORK)
        self._own_work += dive.work
        return dive

    def _catch_up(self) -> None:
        """Give the heuristic and the ladder the work that they are owed."""
        run, heuristic = self._run, self._heuristic
        # With many helpers, this thread could never pay a share of all their work.
        proof_work = self._own_work + min(self.helpers.work, 4 * self._own_work)
        owed = self._heuristic_start + _HEURISTIC_SHARE * proof_work
        while heuristic.work < owed and not run.is_over():
            heuristic.trial()
        share = _LADDER_SHARE * min(proof_work / _QUICK_PROOF, 1.0)
        is_vague = proof_work > _QUICK_PROOF / 2 and (run.progress().gap or 0) > _VAGUE_GAP
        share = _LATE_LADDER_SHARE if is_vague or run.clock.fraction_used() > _LATE else share
        for _ in range(3):
            if self._ladder.work < share * proof_work:
                self._ladder.climb()
