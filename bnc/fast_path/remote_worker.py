"""Dives on the workers of a Dask cluster."""

import threading
import uuid
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from bnc.fast_path.subproblem import Dive, Subproblem
from bnc.fast_path.target_searches import Search
from bnc.kernels.warm_up import warm_up

_POLL_SECONDS = 0.1
_on_worker = threading.local()


class RemoteFailure(Exception):
    """The dive has no answer. Its subproblem is still open."""


class RemoteDiver:
    def __init__(self, client: Any, search: Search, abandoned: Callable[[], bool]) -> None:
        self._client, self._search, self._abandoned = client, search, abandoned
        self._token, self._sent = uuid.uuid4().hex, None

    def dive(self, subproblem: Subproblem, work: float) -> Dive:
        try:
            # As a task and not as scattered data, the search outlives the worker that holds it.
            self._sent = self._sent or self._client.submit(_keep, self._search, pure=False)
            future = self._client.submit(
                _dive, self._sent, self._token, subproblem, work, pure=False
            )
            while not self._abandoned():
                try:
                    dive: Dive = future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    continue
                return dive
        except Exception as error:  # Dask has no common class for a lost worker or scheduler
            self._sent = None
            raise RemoteFailure(f"{type(error).__name__}: {error}") from None
        return Dive(subproblem, None, 0, work)


def _keep(search: Search) -> Search:
    return search


def _dive(search: Search, token: str, subproblem: Subproblem, work: float) -> Dive:
    warm_up()
    if getattr(_on_worker, "token", None) != token:
        # Arrays arrive read-only, and numba would compile every kernel again for that type.
        _on_worker.token, _on_worker.diver = token, deepcopy(search).diver()
    dive: Dive = _on_worker.diver.dive(subproblem, work)
    return dive
