"""What runs on a Dask worker, around the solves and searches that a cluster is sent."""

import hashlib
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from bnc.runtime.clock import Clock

Answer = TypeVar("Answer")

OTHER_VERSION = "its bnc is not the same version as this one. Install the same on every machine"

_stopped_callers: set[str] = set()


@cache
def code_digest() -> str:
    """Identifies this bnc by its source, which changes far more often than its version number."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        source = (package / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + b"\0" + source + b"\0")
    return digest.hexdigest()


def call_if_same_code(digest: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Every call checks, since another worker may have started at a checked one's address."""
    if digest != code_digest():
        raise RuntimeError(OTHER_VERSION)
    return function(*arguments)


def prepare(_solver: object) -> None:
    """Load the kernels, so that no time limit pays for them. To unpack the argument, the
    scheduler and the worker import the solver too."""
    from bnc.kernels.warm_up import warm_up  # not above, where it would delay the version check

    warm_up()


def run_job(job: Callable[[Clock], Answer], time_limit: float | None, caller: str) -> Answer:
    # Arrays arrive read-only, a type that numba would compile anew.
    return deepcopy(job)(Clock(time_limit, _CallersClock(caller)))


def stop_jobs(caller: str) -> None:
    """Have this caller's jobs end now, each with its best answer so far."""
    _stopped_callers.add(caller)


class _CallersClock(Clock):
    """Stops when the caller says so, or no longer waits. Dask cannot stop a running task."""

    def __init__(self, caller: str) -> None:
        from distributed import get_worker

        super().__init__(None)
        worker: Any = get_worker()
        self._caller = caller
        self._task = worker.state.tasks[worker.get_current_task()]

    def should_stop(self) -> bool:
        if self._caller in _stopped_callers or self._task.state == "cancelled":
            self.stop("interrupt")
        return super().should_stop()
