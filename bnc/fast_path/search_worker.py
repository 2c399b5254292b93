"""One thread's part in a proof."""

from collections.abc import Callable
from dataclasses import replace

from bnc.arrays import Floats
from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.fast_path.target_searches import TargetSearch, TargetSearches, Worker
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

SUBTREE_WORK = 3e8
"""About 50 ms: long beside the cost of a SCIP node, short beside a person's patience."""


class SearchWorker:
    """Searches subproblems at the run's current target, and hands in the portfolios found."""

    def __init__(
        self,
        run: Run,
        searches: TargetSearches,
        heuristic: DiscardingSearch,
        new_worker: Callable[[TargetSearch], Worker] = lambda search: search.new_worker(),
    ) -> None:
        self._run, self._searches, self._heuristic = run, searches, heuristic
        self._new_worker = new_worker
        self._current: tuple[TargetSearch, Worker] | None = None

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search for about `work`, and for at least one node unless the run is over.

        A candidate in the answer did not stand up on the full data: that is numerical trouble.
        """
        run, nodes, spent = self._run, 0, 0.0
        while True:
            search = self._searches.current()
            if self._current is None or self._current[0] is not search:
                self._current = search, self._new_worker(search)
            outcome = self._current[1].search_subtree(subproblem, max(work - spent, work / 4))
            run.count_nodes(outcome.nodes)
            nodes, spent = nodes + outcome.nodes, spent + outcome.work
            if outcome.candidate is not None:
                process_candidate(run, self._heuristic, outcome.candidate, search.target)
                if self._searches.current() is search:
                    return replace(outcome, nodes=nodes, work=spent)
                spent += work / 20
            if outcome.remainder is None or (spent >= work and nodes) or run.is_over():
                return SubtreeResult(outcome.remainder, None, nodes, spent)
            subproblem = outcome.remainder


def process_candidate(
    run: Run, heuristic: DiscardingSearch, candidate: Floats, target: float
) -> None:
    """A candidate lowers the run's target, or else breaks a CVaR and yields a cut."""
    run.cuts.separate(run.scaled.cvar_risks, candidate, target)
    heuristic.improve(candidate)
