"""Subtree searches on the workers of a Dask cluster."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import wait
from copy import deepcopy

from bnc.runtime.cluster import POLL_SECONDS, Cluster, RemoteFailure
from bnc.search.search_kind import TargetSearch
from bnc.search.subproblem import Subproblem, SubtreeResult

_on_worker = threading.local()


class RemoteWorker:
    """Sends subproblems of one target's search to one Dask worker, and waits for each answer."""

    def __init__(
        self, cluster: Cluster, address: str, abandoned: Callable[[], bool], search: TargetSearch
    ) -> None:
        self._cluster = cluster
        self._address = address
        self._abandoned = abandoned
        self._token = uuid.uuid4().hex
        self._search = cluster.keep(address, search)

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Have the Dask worker search a subproblem for about so much `work`.

        Raises `RemoteFailure` if the worker is lost, or its answer is no longer wanted.
        """
        answer = self._cluster.call(
            self._address, _search_on_worker, self._search, self._token, subproblem, work
        )
        while not wait([answer], POLL_SECONDS).done:
            if self._abandoned() and answer.cancel():
                raise RemoteFailure
        return answer.result()


def _search_on_worker(
    search: TargetSearch, token: str, subproblem: Subproblem, work: float
) -> SubtreeResult:
    """Run on the Dask worker, whose thread keeps its workspace while `token` stays the same."""
    if getattr(_on_worker, "token", None) != token:
        # Arrays arrive read-only, and numba would compile every kernel again for that type.
        _on_worker.token = token
        _on_worker.worker = deepcopy(search).new_worker()
    outcome: SubtreeResult = _on_worker.worker.search_subtree(subproblem, work)
    return outcome
