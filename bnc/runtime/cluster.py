"""A Dask cluster that may be empty, slow or lost without holding up a solve.

Most calls of a Dask client can block for long, or for ever. So each is made on a thread of its
own, which nobody has to wait for.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, TypeVar

from bnc.errors import InputError
from bnc.optional import optional
from bnc.runtime import on_worker
from bnc.runtime.clock import Clock

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10
_START_SECONDS = 1.0  # for workers to get ready, before the work starts without them
_SURVEY_SECONDS = 0.5  # between looks at which workers there are
_SILENT_SECONDS = 30.0  # after which a scheduler counts as lost
_PAUSED_SECONDS = 5.0  # for which a paused worker may keep a call waiting
_CLOSE_SECONDS = 1.0


class RemoteFailure(Exception):
    """A worker gave no answer, so its work is still to be done."""


@dataclass
class _Worker:
    """A Dask worker, as far as one cluster has come to know it."""

    threads: int
    is_ready: bool = False  # its version is checked, and its kernels are compiled
    is_dropped: bool = False
    is_paused: bool = False  # it starts no task, as when its memory is nearly full
    patience: Clock | None = None  # runs while a pause keeps a call waiting
    taken: int = 0  # threads
    calls: set[Future[Any]] = field(default_factory=set)

    def has_free_thread(self) -> bool:
        is_usable = self.is_ready and not (self.is_dropped or self.is_paused)
        return is_usable and self.taken < self.threads


class Cluster:
    """Lends out the threads of those Dask workers that run the same bnc, and calls them.

    A worker that fails once is dropped. `warnings` says which, and why. Threads may share it.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._name = uuid.uuid4().hex
        self._workers: dict[str, _Worker] = {}  # by address
        self._changed = threading.Condition()
        self._is_surveyed = self._is_closed = False
        self.warnings: list[str] = []
        _in_background(self._watch)

    def wait_until_ready(self, seconds: float) -> None:
        """Until each worker is ready or dropped, but no longer than `seconds`."""

        def is_settled() -> bool:
            workers = self._workers.values()
            return self._is_surveyed and all(w.is_ready or w.is_dropped for w in workers)

        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or is_settled(), seconds)

    def threads(self) -> int:
        """Of all workers that are ready, or may yet be."""
        with self._changed:
            return sum(w.threads for w in self._workers.values() if not w.is_dropped)

    def take_thread(self, seconds: float = 0.0) -> str | None:
        """The address of a ready worker with a free thread, if there is one within `seconds`."""

        def least_busy() -> str | None:
            free = {
                address: worker.taken
                for address, worker in self._workers.items()
                if worker.has_free_thread()
            }
            return min(free, key=free.__getitem__, default=None)

        with self._changed:
            if address := self._changed.wait_for(least_busy, seconds):
                self._workers[address].taken += 1
            return address

    def give_back_thread(self, address: str) -> None:
        with self._changed:
            self._workers[address].taken -= 1
            self._changed.notify_all()

    def call(self, address: str, function: Callable[..., Answer], *given: Any) -> Future[Answer]:
        """Start `function(*given)` on that worker. It fails with `RemoteFailure` or not at all.

        Cancelling the future tells the worker that nobody waits for it.
        """
        answer = Future[Answer]()
        worker = self._workers[address]

        def fetch() -> None:
            try:
                task = self._submit(address, function, *given)
                answer.add_done_callback(lambda _: task.release())
                # Never with a timeout. That cancels the fetch, which the client's later fetches
                # then join, so that none of them ever ends.
                value = task.result()
            except BaseException as error:  # Dask has no common class for its failures
                if not answer.done():
                    self._fail(address, error)
            else:
                with suppress(InvalidStateError):  # it was cancelled or failed meanwhile
                    answer.set_result(value)

        with self._changed:
            if worker.is_dropped:
                answer.set_exception(RemoteFailure())
                return answer
            worker.calls = {call for call in worker.calls if not call.done()} | {answer}
        _in_background(fetch)
        return answer

    def keep(self, address: str, value: object) -> object:
        """Send `value` to that worker once. The result stands for it as an argument of `call`."""
        try:
            return self._submit(address, _identity, value)
        except Exception as error:
            self._fail(address, error)
            raise RemoteFailure from None

    def call_job(
        self, address: str, job: Callable[..., Answer], time_limit: float | None
    ) -> Future[Answer]:
        """Start `job(clock)`. Its clock stops at the limit, on `stop_jobs`, or if cancelled."""
        return self.call(address, on_worker.run_job, job, time_limit, self._name)

    def stop_jobs(self, address: str) -> None:
        """Ask that worker's jobs for their best answers so far."""
        _in_background(lambda: self._client.run(on_worker.stop_jobs, self._name, workers=[address]))

    def drop(self, address: str, reason: str | None) -> None:
        """Use that worker no more, and fail its open calls. A reason becomes a warning."""
        with self._changed:
            worker = self._workers[address]
            if reason and not worker.is_dropped:
                self._warn(f"The work goes on without the worker at {address}: {reason}.")
            worker.is_dropped, calls, worker.calls = True, worker.calls, set()
            self._changed.notify_all()
        for call in calls:
            with suppress(InvalidStateError):
                call.set_exception(RemoteFailure())

    def close(self, warning: str | None = None) -> None:
        """Give up all open calls. The client stays open."""
        with self._changed:
            if not self._is_closed:
                if warning:
                    self._warn(warning)
                elif not self.warnings and not any(w.is_ready for w in self._workers.values()):
                    self._warn("No worker was ready in time, so all the work was done here.")
            self._is_closed = True
            for address in self._workers:
                self.drop(address, None)
            self._changed.notify_all()

    def _submit(self, address: str, function: Callable[..., Any], *given: Any) -> Any:
        arguments = on_worker.code_digest(), function, *given
        return self._client.submit(
            on_worker.call_if_same_code, *arguments, workers=[address], pure=False
        )

    def _fail(self, address: str, error: BaseException) -> None:
        if self._client.status != "running":
            self._lose_scheduler()
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        # Dask passes some errors on only as text.
        if isinstance(error, ImportError) or "ModuleNotFoundError" in cause:
            cause = f"{on_worker.OTHER_VERSION}, the scheduler's too ({cause})"
        self.drop(address, cause or type(error).__name__)

    def _lose_scheduler(self) -> None:
        self.close("The scheduler no longer answers, so the work goes on here.")

    def _watch(self) -> None:
        """Keep up with the workers that come and go, for as long as the scheduler answers."""
        while not self._is_closed:
            try:
                reports = _in_background(self._reports_by_address).result(_SILENT_SECONDS)
            except BaseException:
                self._lose_scheduler()
                return
            with self._changed:
                if not self._is_closed:
                    self._update(reports)
                self._changed.wait_for(lambda: self._is_closed, _SURVEY_SECONDS)

    def _reports_by_address(self) -> dict[str, dict[str, Any]]:
        """What the scheduler knows of each worker."""
        if self._client.status != "running":
            raise ConnectionError
        # `Client.scheduler_info` lists only the first few workers.
        return dict(self._client.sync(self._client.scheduler.identity)["workers"])

    def _update(self, reports: dict[str, dict[str, Any]]) -> None:
        if not reports and not self._is_surveyed:
            self._warn("The cluster has no workers, so the work is done here until some join.")
        for address in self._workers.keys() - reports.keys():
            self.drop(address, "it has left the cluster")
        for address in reports.keys() - self._workers.keys():
            self._workers[address] = _Worker(reports[address]["nthreads"])
            _in_background(self._admit, address)
        for address, report in reports.items():
            self._note_pause(address, report)
        self._is_surveyed = True
        self._changed.notify_all()

    def _note_pause(self, address: str, report: dict[str, Any]) -> None:
        """Drop a worker whose pause keeps a call from starting. Dask itself would wait for ever.

        What a paused worker has started, it finishes.
        """
        worker = self._workers[address]
        worker.is_paused = report["status"] != "running"
        task_counts = report["metrics"].get("task_counts", {})
        is_awaited = any(not call.done() for call in worker.calls)
        if not (worker.is_paused and is_awaited) or task_counts.get("executing"):
            worker.patience = None
        elif worker.patience is None:
            worker.patience = Clock(_PAUSED_SECONDS)
        elif worker.patience.should_stop():
            self.drop(address, "it is paused, as when its memory is nearly full")

    def _admit(self, address: str) -> None:
        try:
            # Not as a task: a worker dies of a task that it cannot import.
            digests = self._client.run(on_worker.code_digest, workers=[address])
            if digests[address] != on_worker.code_digest():
                raise RemoteFailure(on_worker.OTHER_VERSION)
            self.call(address, on_worker.prepare, import_module("bnc").solve).result()
        except BaseException as error:
            self._fail(address, error)
            return
        with self._changed:
            self._workers[address].is_ready = True
            self._changed.notify_all()

    def _warn(self, message: str) -> None:
        logger.warning(message)
        self.warnings.append(message)


@contextmanager
def connected(scheduler: Any) -> Iterator[Cluster | None]:
    """The cluster of a scheduler's address or of a Dask client. None gives None."""
    if scheduler is None:
        yield None
        return
    client = _new_client(scheduler) if isinstance(scheduler, str) else scheduler
    if not hasattr(client, "nthreads"):
        raise InputError(f"scheduler is {scheduler!r}. Give an address or a Dask client.")
    cluster = Cluster(client)
    try:
        cluster.wait_until_ready(_START_SECONDS)
        yield cluster
    finally:
        cluster.close()
        if client is not scheduler:
            wait([_in_background(client.close)], _CLOSE_SECONDS)


def _new_client(address: str) -> Any:
    distributed = optional("distributed", "dask", "A scheduler")

    def connect() -> Any:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)

    try:
        return _in_background(connect).result(1.5 * _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({str(error) or 'timed out'}). Start one "
            "with `dask scheduler`, and give the address that it prints, such as tcp://host:8786."
        ) from None


def _in_background(function: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
    """On a daemon thread. An executor's thread would keep the program from ending."""
    answer = Future[Answer]()

    def run() -> None:
        try:
            answer.set_result(function(*arguments))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


def _identity(value: Answer) -> Answer:
    return value
