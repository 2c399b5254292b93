"""One thread's dives, with the better portfolios that they turn up taken in."""

from collections.abc import Callable
from dataclasses import replace

from bnc.arrays import Floats
from bnc.fast_path.subproblem import Dive, Subproblem
from bnc.fast_path.target_searches import Diver, Questions, Search
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

DIVE_WORK = 3e8
"""About 50 ms: long beside the cost of a SCIP node, short beside a person's patience."""


class Prover:
    def __init__(
        self,
        run: Run,
        questions: Questions,
        heuristic: DiscardingSearch,
        new_diver: Callable[[Search], Diver] = lambda search: search.diver(),
    ) -> None:
        self._run, self._questions, self._heuristic = run, questions, heuristic
        self._new_diver = new_diver
        self._diving: tuple[Search, Diver] | None = None

    def dive(self, subproblem: Subproblem, work: float) -> Dive:
        """Search for about `work`, and for at least one node unless the run is over.

        A candidate in the answer did not stand up on the full data: that is numerical trouble.
        """
        run, nodes, spent = self._run, 0, 0.0
        while True:
            search = self._questions.current()
            if self._diving is None or self._diving[0] is not search:
                self._diving = search, self._new_diver(search)
            dive = self._diving[1].dive(subproblem, max(work - spent, work / 4))
            run.count_nodes(dive.nodes)
            nodes, spent = nodes + dive.nodes, spent + dive.work
            if dive.candidate is not None:
                take_in(run, self._heuristic, dive.candidate, search.target)
                if self._questions.current() is search:
                    return replace(dive, nodes=nodes, work=spent)
                spent += work / 20
            if dive.remainder is None or (spent >= work and nodes) or run.is_over():
                return Dive(dive.remainder, None, nodes, spent)
            subproblem = dive.remainder


def take_in(run: Run, heuristic: DiscardingSearch, candidate: Floats, target: float) -> None:
    """A candidate lowers the run's target, or else breaks a CVaR and yields a cut."""
    run.cuts.separate(run.program.shortfalls, candidate, target)
    heuristic.improve(candidate)
