"""A thread that keeps watch over a solve: Ctrl-C, the time limit, and progress reports.

Python runs a signal handler only between bytecodes, which may be long in coming while SCIP
works. The signal's wake-up socket reaches this thread at once.
"""

import select
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bnc.runtime.clock import Clock

_TICK_SECONDS = 0.1


@contextmanager
def watching(clock: Clock, tick: Callable[[], None]) -> Iterator[None]:
    """Turn Ctrl-C into a stop of `clock`, and call `tick` ten times a second.

    An exception in `tick` stops the solve, and is raised when the block ends.
    """
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    finished = threading.Event()
    failures: list[BaseException] = []

    def watch(catches_interrupts: bool) -> None:
        while not finished.is_set():
            woken = select.select([receiver], [], [], _TICK_SECONDS)[0]
            if woken and signal.SIGINT in receiver.recv(64) and catches_interrupts:
                clock.stop("interrupt")
            clock.wake_if_stopped()
            try:
                if not failures and not finished.is_set():
                    tick()
            except BaseException as failure:
                failures.append(failure)
                clock.stop("interrupt")

    with receiver, sender, _interrupts_to(clock, sender) as catches_interrupts:
        thread = threading.Thread(target=watch, args=[catches_interrupts], daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            sender.send(b"\0")
            thread.join()
    if failures:
        raise failures[0]


@contextmanager
def _interrupts_to(clock: Clock, sender: socket.socket) -> Iterator[bool]:
    """A program's own handler, or its choice to ignore Ctrl-C, is left alone."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield False
        return
    presses = 0

    def on_interrupt(*_: object) -> None:
        nonlocal presses
        presses += 1
        clock.stop("interrupt")
        if presses == 2:  # a way out of Python code that does not look at the clock
            raise KeyboardInterrupt

    former_socket = signal.set_wakeup_fd(sender.fileno())
    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield True
    finally:
        signal.set_wakeup_fd(former_socket)
        signal.signal(signal.SIGINT, signal.default_int_handler)
