"""One thread's part in a proof."""

from collections.abc import Callable
from dataclasses import replace

from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run
from bnc.search.search_kind import TargetSearch, Worker
from bnc.search.subproblem import Subproblem, SubtreeResult
from bnc.search.target_searches import TargetSearches

_SPARE_WORKSPACES = 1
_LEAST_CALL = 1 / 4  # of the work asked for
_CANDIDATE_WORK = 1 / 20  # likewise: what handing in a portfolio counts for


class SearchWorker:
    """Searches subproblems at the current target, and hands in the portfolios found."""

    def __init__(
        self,
        run: Run,
        heuristic: DiscardingSearch,
        new_worker: Callable[[TargetSearch], Worker] = lambda search: search.new_worker(),
    ) -> None:
        self._run = run
        self._heuristic = heuristic
        self._new_worker = new_worker
        self._workers: dict[int, tuple[TargetSearch, Worker]] = {}  # the latest is last
        self.rotation: int | None = None  # of the last subproblem

    def search_subtree(
        self, searches: TargetSearches, subproblem: Subproblem, work: float
    ) -> SubtreeResult:
        """Search for about `work`, and for at least one node unless the run is over.

        A candidate in the answer did not stand up on the full data: that is numerical trouble.
        """
        rotation = self.rotation = subproblem.rotation
        nodes = 0
        spent = 0.0
        while True:
            search = searches.current(rotation)
            allowed = max(work - spent, work * _LEAST_CALL)
            outcome = self._worker(search).search_subtree(subproblem, allowed)
            self._run.count_nodes(outcome.nodes)
            nodes += outcome.nodes
            spent += outcome.work
            if outcome.candidate is not None:
                # It lowers the target, or yields a cut, or calls for more blocks.
                self._heuristic.improve(searches.kind.separate(outcome.candidate, search.target))
                if searches.current(rotation) is search:
                    searches.widen(rotation, search)
                if searches.current(rotation) is search:
                    return replace(outcome, nodes=nodes, work=spent)
                spent += work * _CANDIDATE_WORK
            if outcome.remainder is None or (spent >= work and nodes) or self._run.is_over():
                return replace(outcome, candidate=None, nodes=nodes, work=spent)
            subproblem = outcome.remainder

    def _worker(self, search: TargetSearch) -> Worker:
        """A workspace is costly to make, and its caches to warm, so the last few are kept."""
        kept = self._workers.pop(id(search), None) or (search, self._new_worker(search))
        self._workers = dict(list(self._workers.items())[-_SPARE_WORKSPACES:])
        self._workers[id(search)] = kept
        return kept[1]
