"""Independent jobs, on threads here or on the workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from bnc.errors import InputError
from bnc.optional import optional
from bnc.runtime.clock import Clock

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address, or the client that was given. None gives None."""
    if not isinstance(scheduler, str):
        if scheduler is not None and not hasattr(scheduler, "nthreads"):
            raise InputError(f"scheduler is {scheduler!r}. Give an address or a Dask client.")
        yield scheduler
        return
    distributed = optional("distributed", "dask", "A scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, such as tcp://host:8786."
        ) from None
    try:
        yield client
    finally:
        client.close()


def run_jobs(
    makers: Sequence[Callable[[], Callable[[], Answer]]],
    keep: Callable[[int, Answer], None],
    threads: int,
    client: Any,
    clock: Clock,
) -> None:
    """Each job is made only when a slot is free, so that it can build on the answers kept so far.

    When `clock` stops, no more are started. Jobs on threads must watch it themselves.
    """
    slots = threads if client is None else max(sum(client.nthreads().values()), 1)
    executor: Executor = (
        ThreadPoolExecutor(slots) if client is None else client.get_executor(pure=False)
    )
    running: dict[Future[Answer], int] = {}
    waiting = list(enumerate(makers))
    try:
        while running or (waiting and not clock.should_stop()):
            while waiting and len(running) < slots and not clock.should_stop():
                number, make = waiting.pop(0)
                running[executor.submit(make())] = number
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                keep(running.pop(future), future.result())
            if client is not None and clock.should_stop():
                return
    except BaseException:
        clock.stop("interrupt")
        raise
    finally:
        executor.shutdown(wait=client is None)
