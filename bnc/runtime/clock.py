"""Time, and the reasons to stop early."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bnc.kernels.native.stopwatch import seconds_without_compilation


class Clock:
    """Tells a solve when to stop: at its time limit, on Ctrl-C, or when its parent stops.

    Seconds, and the time limit, count from its creation, and stand still while kernels compile.
    A limit on work, which the searches count, stops a run at the same point on every machine.
    """

    def __init__(
        self, time_limit: float | None, parent: "Clock | None" = None, work_limit: float = math.inf
    ) -> None:
        self.work_left = work_limit
        self._parent = parent  # whose stop is ours too
        self.time_limit = math.inf if time_limit is None else time_limit
        self.stopped: str | None = None
        self._wakers: list[Callable[[], None]] = []
        self._wake_lock = threading.Lock()
        self._started = seconds_without_compilation()

    def seconds(self) -> float:
        return seconds_without_compilation() - self._started

    def seconds_left(self) -> float:
        own = self.time_limit - self.seconds()
        return min(own, self._parent.seconds_left()) if self._parent else own

    def spend(self, work: float) -> None:
        self.work_left -= work
        if self.work_left <= 0:
            self.stop("work-limit")

    def stop(self, reason: str) -> None:
        self.stopped = self.stopped or reason

    def should_stop(self) -> bool:
        if self._parent and self._parent.should_stop():
            self.stopped = self.stopped or self._parent.stopped
        if self.seconds_left() <= 0:
            self.stop("time-limit")
        return self.stopped is not None

    @contextmanager
    def waking(self, wake: Callable[[], None]) -> Iterator[None]:
        """For code that cannot poll: another thread calls `wake` when it is time to stop."""
        with self._wake_lock:
            self._wakers.append(wake)
        try:
            yield
        finally:
            with self._wake_lock:
                self._wakers.remove(wake)

    def wake_if_stopped(self) -> None:
        with self._wake_lock:
            if self.should_stop():
                for wake in self._wakers:
                    wake()
