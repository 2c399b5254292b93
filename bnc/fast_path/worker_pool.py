"""Threads that work on open subproblems, on this machine or through a cluster."""

import threading
from collections.abc import Callable
from typing import Any

from bnc.fast_path.node_pool import NodePool
from bnc.fast_path.remote_worker import RemoteFailure, RemoteWorker
from bnc.fast_path.search_worker import SUBTREE_WORK, SearchWorker
from bnc.fast_path.target_searches import TargetSearch, TargetSearches, Worker
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_LOCAL_WORK = 0.2  # of a subtree search: SCIP's thread may have to wait for one to end
_REMOTE_WORK = 5.0  # long beside a round trip
_MOST_FAILURES = 3


class WorkerPool:
    """The threads that search beside SCIP's own, on this machine or through a cluster.

    It is a context. They stop at its end, which raises any exception of theirs.
    """

    def __init__(
        self, run: Run, searches: TargetSearches, heuristic: DiscardingSearch, work: NodePool
    ) -> None:
        self._run, self._open = run, work
        self._failure: BaseException | None = None
        self._lock = threading.Lock()
        self.work = 0.0

        def thread(new_worker: Callable[[TargetSearch], Worker], share: float) -> threading.Thread:
            search_worker = SearchWorker(run, searches, heuristic, new_worker)
            return threading.Thread(target=self._help, args=(search_worker, share), daemon=True)

        local = [thread(lambda s: s.new_worker(), _LOCAL_WORK) for _ in range(run.threads - 1)]
        remote = [thread(self._remote_worker, _REMOTE_WORK) for _ in range(_slots(run.cluster))]
        self._threads = local + remote

    def __len__(self) -> int:
        return len(self._threads)

    def __enter__(self) -> None:
        for thread in self._threads:
            thread.start()

    def __exit__(self, *_: object) -> None:
        self._open.end()
        for thread in self._threads:
            thread.join()
        if self._failure is not None:
            raise self._failure

    def _remote_worker(self, search: TargetSearch) -> Worker:
        return RemoteWorker(self._run.cluster, search, lambda: self._open.is_ended)

    def _help(self, search_worker: SearchWorker, share: float) -> None:
        failures = 0
        while not self._run.is_over() and (entry := self._open.borrow(search_worker)):
            outcome, subproblem = None, entry.subproblem
            try:
                if subproblem is not None:
                    outcome, failures = (
                        search_worker.search_subtree(subproblem, share * SUBTREE_WORK),
                        0,
                    )
                    with self._lock:
                        self.work += outcome.work
            except RemoteFailure as failure:
                if (failures := failures + 1) == _MOST_FAILURES:
                    self._run.warn(
                        f"The cluster keeps failing, so the search goes on here. {failure}"
                    )
                    return
            except BaseException as failure:
                self._failure = failure
                self._run.clock.stop("interrupt")
            finally:
                self._open.put_back(entry, search_worker, outcome)


def _slots(client: Any) -> int:
    return 0 if client is None else max(sum(client.nthreads().values()), 1)
