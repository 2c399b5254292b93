"""Threads that work on open subproblems, on this machine or through a cluster."""

import threading
from functools import partial

from bnc.fast_path.node_pool import NodePool
from bnc.fast_path.remote_worker import RemoteWorker
from bnc.fast_path.search_worker import SUBTREE_WORK, SearchWorker
from bnc.fast_path.target_searches import TargetSearches
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.cluster import POLL_SECONDS, Cluster, RemoteFailure
from bnc.runtime.run import Run

_LOCAL_WORK = 0.2  # of a subtree search: SCIP's thread may have to wait for one to end
_REMOTE_WORK = 5.0  # long beside a round trip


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
        self._new_search_worker = partial(SearchWorker, run, searches, heuristic)
        tasks = [
            partial(self._help, self._new_search_worker(), _LOCAL_WORK)
            for _ in range(run.threads - 1)
        ]
        if run.cluster:
            tasks += [partial(self._help_remotely, run.cluster)] * max(run.cluster.threads(), 1)
        self._threads = [threading.Thread(target=task, daemon=True) for task in tasks]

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

    def _is_finished(self) -> bool:
        return self._open.is_ended or self._run.is_over()

    def _help_remotely(self, cluster: Cluster) -> None:
        """Through one thread of a Dask worker, and through another if that one is lost."""
        while not self._is_finished():
            if address := cluster.take_thread(POLL_SECONDS):
                remote = partial(RemoteWorker, cluster, address, self._is_finished)
                self._help(self._new_search_worker(remote), _REMOTE_WORK)
                cluster.give_back_thread(address)

    def _help(self, search_worker: SearchWorker, share: float) -> None:
        while not self._run.is_over() and (entry := self._open.borrow(search_worker)):
            outcome, subproblem = None, entry.subproblem
            try:
                if subproblem is not None:
                    outcome = search_worker.search_subtree(subproblem, share * SUBTREE_WORK)
                    with self._lock:
                        self.work += outcome.work
            except RemoteFailure:  # the subproblem stays open
                return
            except BaseException as failure:
                self._failure = failure
                self._run.clock.stop("interrupt")
            finally:
                self._open.put_back(entry, search_worker, outcome)
