"""What `solve`, `solve_all` and `frontier` do before they search, and undo afterwards."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bnc.kernels.warm_up import Kernels, warm_up
from bnc.results.result import Result
from bnc.runtime.clock import Clock
from bnc.runtime.cluster import Cluster, connected
from bnc.runtime.watcher import watching
from bnc.solver.arguments import checked_gap, checked_threads, checked_time_limit

AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True, kw_only=True)
class Resources:
    """The time, threads and cluster that the solves of one call may use, and the gap to prove."""

    time_limit: float | None  # seconds, for each solve
    gap: float
    threads: int
    cluster: Cluster | None
    clock: Clock  # stops on Ctrl-C, and is the parent of each solve's own

    def new_clock(self) -> Clock:
        """For a solve that starts now."""
        return Clock(self.time_limit, self.clock)

    def with_warnings(self, result: AnyResult, first: Iterable[str] = ()) -> AnyResult:
        """`result`, with `first` before its own warnings and the cluster's after them."""
        last = self.cluster.warnings if self.cluster else ()
        return replace(result, warnings=(*first, *result.warnings, *last))


@contextmanager
def set_up(
    time_limit: float | None, gap: float, threads: int | None, scheduler: Any, kernels: Kernels
) -> Iterator[Resources]:
    """Check the arguments, connect to the cluster, compile the kernels and catch Ctrl-C."""
    limit = checked_time_limit(time_limit)
    gap = checked_gap(gap)
    threads = checked_threads(threads)
    with connected(scheduler) as cluster:
        warm_up(kernels)
        clock = Clock(None)
        with watching(clock, lambda: None):
            yield Resources(
                time_limit=limit, gap=gap, threads=threads, cluster=cluster, clock=clock
            )
