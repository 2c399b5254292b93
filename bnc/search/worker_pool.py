"""Threads that work on open subproblems, on this machine or through a cluster."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.cluster import POLL_SECONDS, Cluster, RemoteFailure
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.node_pool import NodePool
from bnc.search.remote_worker import RemoteWorker
from bnc.search.search_worker import SearchWorker
from bnc.search.target_searches import TargetSearches

_LOCAL_WORK = 0.2  # of a subtree search: the tree's thread may have to wait for one to end
_REMOTE_WORK = 5.0  # long beside a round trip


class WorkerPool:
    """The threads that search beside the one that keeps the tree, here or through a cluster.

    Use it in a `with` statement. The threads stop at its end, which raises any exception of theirs.
    """

    def __init__(
        self,
        run: Run,
        searches: TargetSearches,
        heuristic: DiscardingSearch,
        work: NodePool,
        do_other_work: Callable[[SearchWorker], bool],
    ) -> None:
        """A local thread calls `do_other_work` between subproblems, until that returns False."""
        self._run = run
        self._searches = searches
        self._open = work
        self._do_other_work = do_other_work
        self._failure: BaseException | None = None
        self._lock = threading.Lock()
        self.local_work = 0.0
        self.remote_work = 0.0
        self._new_search_worker = partial(SearchWorker, run, heuristic)
        tasks: list[Callable[[], None]] = [self._help_locally] * (run.threads - 1)
        if run.cluster:
            tasks += [partial(self._help_remotely, run.cluster)] * max(run.cluster.threads(), 1)
        self._threads = [
            threading.Thread(target=self._guarded, args=[task], daemon=True) for task in tasks
        ]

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
        """Search through one thread of a Dask worker, and through another if that one is lost."""
        while not self._is_finished():
            if address := cluster.take_thread(POLL_SECONDS):
                remote = partial(RemoteWorker, cluster, address, self._is_finished)
                search_worker = self._new_search_worker(remote)
                with suppress(RemoteFailure):  # the subproblem stays open
                    while not self._is_finished():
                        work = self._search_one(search_worker, _REMOTE_WORK)
                        with self._lock:
                            self.remote_work += work
                cluster.give_back_thread(address)

    def _help_locally(self) -> None:
        search_worker = self._new_search_worker()
        while not self._is_finished():
            if not self._do_other_work(search_worker):
                work = self._search_one(search_worker, _LOCAL_WORK)
                with self._lock:
                    self.local_work += work

    def _search_one(self, search_worker: SearchWorker, share: float) -> float:
        """Borrow a subproblem if one is soon free, search it for a while, and return the work."""
        if not (entry := self._open.borrow(search_worker, search_worker.rotation)):
            return 0.0
        outcome = None
        subproblem = entry.subproblem
        try:
            if subproblem is not None:
                outcome = search_worker.search_subtree(
                    self._searches, subproblem, share * tuning().subtree_work
                )
        finally:
            self._open.put_back(entry, search_worker, outcome)
        return outcome.work if outcome else 0.0

    def _guarded(self, task: Callable[[], None]) -> None:
        """Run a thread's task. If it fails, stop the run and keep the exception for `__exit__`."""
        try:
            task()
        except BaseException as failure:
            self._failure = failure
            self._run.clock.stop("interrupt")
