"""Subtree searches on the workers of a Dask cluster."""

import threading
import uuid
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from bnc.fast_path.subproblem import Subproblem, SubtreeResult
from bnc.fast_path.target_searches import TargetSearch
from bnc.kernels.warm_up import warm_up

_POLL_SECONDS = 0.1
_on_worker = threading.local()


class RemoteFailure(Exception):
    """The worker gave no answer. Its subproblem is still open."""


class RemoteWorker:
    """Sends subproblems of one target's search to a cluster, and waits for each answer."""

    def __init__(self, client: Any, search: TargetSearch, abandoned: Callable[[], bool]) -> None:
        self._client, self._search, self._abandoned = client, search, abandoned
        self._token, self._sent = uuid.uuid4().hex, None

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        try:
            # As a task and not as scattered data, the search outlives the worker that holds it.
            self._sent = self._sent or self._client.submit(_keep, self._search, pure=False)
            future = self._client.submit(
                _search_on_worker, self._sent, self._token, subproblem, work, pure=False
            )
            while not self._abandoned():
                try:
                    outcome: SubtreeResult = future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    continue
                return outcome
        except Exception as error:  # Dask has no common class for a lost worker or scheduler
            self._sent = None
            raise RemoteFailure(f"{type(error).__name__}: {error}") from None
        return SubtreeResult(subproblem, None, 0, work)


def _keep(search: TargetSearch) -> TargetSearch:
    return search


def _search_on_worker(
    search: TargetSearch, token: str, subproblem: Subproblem, work: float
) -> SubtreeResult:
    warm_up()
    if getattr(_on_worker, "token", None) != token:
        # Arrays arrive read-only, and numba would compile every kernel again for that type.
        _on_worker.token, _on_worker.worker = token, deepcopy(search).new_worker()
    outcome: SubtreeResult = _on_worker.worker.search_subtree(subproblem, work)
    return outcome
