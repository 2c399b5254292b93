"""Independent solves, side by side on threads here and on the workers of a cluster."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

from bnc.runtime.clock import Clock
from bnc.runtime.cluster import POLL_SECONDS, RemoteFailure
from bnc.solver.set_up import Resources

Answer = TypeVar("Answer")

Job = Callable[[Clock], Answer]
"""A solve that ends when the clock stops. It must pickle."""

_GRACE_SECONDS = 5.0  # for a worker's answer to arrive, after its time limit or Ctrl-C
_LEAST_RETRY = 0.25  # of the time limit: what a job gets after a worker has used up its time


@dataclass
class _Attempt:
    """One job on one thread, here or on a worker."""

    number: int
    worker: str | None  # its address
    clock: Clock  # at whose limit a worker's answer is overdue


def run_jobs(
    count: int,
    make: Callable[[int], Job[Answer]],
    keep: Callable[[int, Answer], None],
    resources: Resources,
) -> None:
    """Run the jobs `make(0)` to `make(count − 1)`, and give each one's result to `keep`.

    A job is made only when a thread is free, so that it can build on the results so far. One that
    a worker fails is done again here. After Ctrl-C no more are started, and the running ones give
    their best so far. A second Ctrl-C does not wait for those.
    """
    jobs = _Jobs(count, make, keep, resources)
    try:
        jobs.run()
    except KeyboardInterrupt:
        resources.clock.stop("interrupt")
    except BaseException:
        resources.clock.stop("interrupt")
        raise
    finally:
        jobs.abandon()


class _Jobs(Generic[Answer]):
    """The jobs of one `run_jobs` that are waiting or running."""

    def __init__(
        self,
        count: int,
        make: Callable[[int], Job[Answer]],
        keep: Callable[[int, Answer], None],
        resources: Resources,
    ) -> None:
        self._make = make
        self._keep = keep
        self._resources = resources
        self._cluster = resources.cluster
        self._clock = resources.clock
        self._time_limit = math.inf if resources.time_limit is None else resources.time_limit
        self._executor = ThreadPoolExecutor(resources.threads)
        self._waiting = deque(range(count))
        self._retries: deque[tuple[int, float]] = deque()  # with the seconds that each may take
        self._running: dict[Future[Answer], _Attempt] = {}

    def run(self) -> None:
        while (self._waiting or self._retries or self._running) and not self._clock.should_stop():
            self._start_on_workers()
            self._start_here()
            self._collect()
        for attempt in self._running.values():
            if self._cluster and attempt.worker:
                self._cluster.stop_jobs(attempt.worker)
                attempt.clock = Clock(_GRACE_SECONDS)
        while self._running:
            self._collect()

    def abandon(self) -> None:
        for future in self._running:
            future.cancel()
        self._executor.shutdown(wait=not self._running)

    def _start_on_workers(self) -> None:
        while self._waiting and self._cluster and (worker := self._cluster.take_thread()):
            number = self._waiting.popleft()
            future = self._cluster.call_job(worker, self._make(number), self._time_limit)
            patience = Clock(self._time_limit + _GRACE_SECONDS)
            self._running[future] = _Attempt(number, worker, patience)

    def _start_here(self) -> None:
        free = self._resources.threads - sum(a.worker is None for a in self._running.values())
        for _ in range(min(free, len(self._retries) + len(self._waiting))):
            if self._retries:
                number, seconds = self._retries.popleft()
            else:
                number = self._waiting.popleft()
                seconds = self._time_limit
            job = self._make(number)
            clock = Clock(seconds, self._clock)
            self._running[self._executor.submit(job, clock)] = _Attempt(number, None, clock)

    def _collect(self) -> None:
        wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
        for future, attempt in list(self._running.items()):
            if self._cluster and attempt.worker:
                if future.done():
                    self._cluster.give_back_thread(attempt.worker)
                else:
                    if attempt.clock.should_stop():
                        self._cluster.drop(attempt.worker, "its answer did not come in time")
                    continue
            elif not future.done():
                continue
            del self._running[future]
            try:
                self._keep(attempt.number, future.result())
            except RemoteFailure:
                left = self._time_limit - attempt.clock.seconds()
                self._retries.append((attempt.number, max(left, _LEAST_RETRY * self._time_limit)))
