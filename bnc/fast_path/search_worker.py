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

_SPARE_WORKSPACES = 1


class SearchWorker:
    """Searches subproblems at the current target, and hands in the portfolios found."""

    def __init__(
        self,
        run: Run,
        heuristic: DiscardingSearch,
        new_worker: Callable[[TargetSearch], Worker] = lambda search: search.new_worker(),
    ) -> None:
        self._run, self._heuristic, self._new_worker = run, heuristic, new_worker
        self._workers: dict[int, tuple[TargetSearch, Worker]] = {}  # the latest is last
        self.rotation: int | None = None  # of the last subproblem

    def search_subtree(
        self, searches: TargetSearches, subproblem: Subproblem, work: float
    ) -> SubtreeResult:
        """Search for about `work`, and for at least one node unless the run is over.

        A candidate in the answer did not stand up on the full data: that is numerical trouble.
        """
        run, nodes, spent = self._run, 0, 0.0
        rotation = self.rotation = subproblem.rotation
        while True:
            search = searches.current(rotation)
            outcome = self._worker(search).search_subtree(subproblem, max(work - spent, work / 4))
            run.count_nodes(outcome.nodes)
            nodes, spent = nodes + outcome.nodes, spent + outcome.work
            if outcome.candidate is not None:
                self._hand_in(outcome.candidate, search.target)
                if searches.current(rotation) is search:
                    searches.widen(rotation, search)
                if searches.current(rotation) is search:
                    return replace(outcome, nodes=nodes, work=spent)
                spent += work / 20
            if outcome.remainder is None or (spent >= work and nodes) or run.is_over():
                return SubtreeResult(outcome.remainder, None, nodes, spent)
            subproblem = outcome.remainder

    def _hand_in(self, candidate: Floats, target: float) -> None:
        """It lowers the run's target, or breaks a CVaR and yields a cut, or is no solution."""
        self._run.cuts.separate(self._run.scaled.cvar_risks, candidate, target)
        self._heuristic.improve(candidate)

    def _worker(self, search: TargetSearch) -> Worker:
        """A workspace is costly to make, and its caches to warm, so the last few are kept."""
        kept = self._workers.pop(id(search), None) or (search, self._new_worker(search))
        self._workers = dict(
            [*list(self._workers.items())[-_SPARE_WORKSPACES:], (id(search), kept)]
        )
        return kept[1]
