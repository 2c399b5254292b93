"""Threads that work on open subproblems, on this machine or through a cluster."""

import threading
from collections.abc import Callable
from typing import Any

from bnc.fast_path.node_pool import OpenWork
from bnc.fast_path.remote_worker import RemoteDiver, RemoteFailure
from bnc.fast_path.search_worker import DIVE_WORK, Prover
from bnc.fast_path.target_searches import Diver, Questions, Search
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run

_LOCAL_WORK = 0.2  # of a dive: SCIP's thread may have to wait for one to end
_REMOTE_WORK = 5.0  # long beside a round trip
_MOST_FAILURES = 3


class Helpers:
    """A context. They stop at its end, which raises any exception of theirs."""

    def __init__(
        self, run: Run, questions: Questions, heuristic: DiscardingSearch, work: OpenWork
    ) -> None:
        self._run, self._open = run, work
        self._failure: BaseException | None = None
        self._lock = threading.Lock()
        self.work = 0.0

        def thread(new_diver: Callable[[Search], Diver], share: float) -> threading.Thread:
            prover = Prover(run, questions, heuristic, new_diver)
            return threading.Thread(target=self._help, args=(prover, share), daemon=True)

        local = [thread(lambda s: s.diver(), _LOCAL_WORK) for _ in range(run.threads - 1)]
        remote = [thread(self._remote_diver, _REMOTE_WORK) for _ in range(_slots(run.cluster))]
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

    def _remote_diver(self, search: Search) -> Diver:
        return RemoteDiver(self._run.cluster, search, lambda: self._open.is_ended)

    def _help(self, prover: Prover, share: float) -> None:
        failures = 0
        while not self._run.is_over() and (entry := self._open.borrow(prover)):
            dive, subproblem = None, entry.subproblem
            try:
                if subproblem is not None:
                    dive, failures = prover.dive(subproblem, share * DIVE_WORK), 0
                    with self._lock:
                        self.work += dive.work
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
                self._open.put_back(entry, prover, dive)


def _slots(client: Any) -> int:
    return 0 if client is None else max(sum(client.nthreads().values()), 1)
