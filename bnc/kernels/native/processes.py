"""Compiles kernels in child processes, on all cores, and tells the user how far it is.

The children are plain commands, not `multiprocessing`, which needs a guard in the user's script
and is forbidden in a Dask worker. They send their code back through a pipe, so no folder is needed.
"""

import logging
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic

from bnc.cores import available_cores
from bnc.errors import CompilationError
from bnc.kernels.native.cache import FINGERPRINT
from bnc.kernels.native.messages import FILES_CHANGED, Message
from bnc.kernels.native.obstacles import NativeUnavailable, check_can_compile
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.workload import share_out

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_NOTES = 3.0
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C cannot end a wait
_ENOUGH_TO_TELL = 0.05  # of a child's work, for an estimate of the rest
_NUMBA_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK")
_IN_CHILD = "BNC_IS_KERNEL_COMPILER"

_Inbox = SimpleQueue[tuple["_Child", Message | None]]


def compile_in_processes(
    signatures: Sequence[Signature], keep: Callable[[Signature, bytes], None]
) -> None:
    """Compile kernels, and give each object file to `keep` at once, so that Ctrl-C loses none."""
    if _IN_CHILD in os.environ:
        sys.exit("This program was taken for Python, and must not start itself once more.")
    check_can_compile()
    shares = share_out(signatures, available_cores())
    inbox = _Inbox()
    kernels = _counted(len(signatures), "numerical kernel")
    cores = _counted(len(shares), "core")
    with ExitStack() as running:
        children = []
        for share in shares:
            children.append(_Child(share, inbox))
            running.callback(children[-1].end)
        _note(f"Compiling {kernels} on {cores}. Later runs reuse the result.")
        noted = monotonic()
        while any(child.unfinished for child in children):
            with suppress(Empty):
                child, message = inbox.get(timeout=_POLL_SECONDS)
                if finished := child.receive(message):
                    keep(*finished)
            left = max(child.seconds_left() for child in children)
            if monotonic() - noted > _SECONDS_BETWEEN_NOTES and 0 < left < math.inf:
                noted = monotonic()
                done = min(child.done for child in children)
                _note(f"Compiled {done:.0%}, about {math.ceil(left)} s to go.")


class _Child:
    """One compiling process. A thread puts its messages in the inbox, and None when it ends."""

    def __init__(self, signatures: list[Signature], inbox: _Inbox) -> None:
        self.unfinished = {signature.symbol: signature for signature in signatures}
        self.done = 0.0
        self._began = math.nan
        self._heard = math.nan
        self._output: list[str] = []
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bnc.kernels.native"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=_environment(),
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        except OSError as error:
            raise NativeUnavailable(f"no child process can be started ({error})") from None
        job = pickle.dumps((FINGERPRINT, signatures))
        self._thread = threading.Thread(target=self._converse, args=(job, inbox), daemon=True)
        self._thread.start()

    def _converse(self, job: bytes, inbox: _Inbox) -> None:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError), self._process.stdin:  # if it has died, its output says why
            self._process.stdin.write(job)
        with self._process.stdout:
            for line in (line.decode(errors="replace") for line in self._process.stdout):
                if message := Message.parse(line):
                    inbox.put((self, message))
                else:
                    self._output.append(line)
        inbox.put((self, None))

    def receive(self, message: Message | None) -> tuple[Signature, bytes] | None:
        """Take note of a message, and return the kernel that it brings, if any."""
        if message is None:
            if self.unfinished:
                raise self._failure()
            return None
        self.done = message.done
        self._heard = monotonic()
        if not message.done:
            self._began = self._heard
        return (self.unfinished.pop(message.symbol), message.code) if message.symbol else None

    def _failure(self) -> Exception:
        status = self._process.wait()
        output = "".join(self._output).strip()
        if status == FILES_CHANGED and not output:
            return CompilationError(
                "the files of bnc have changed since it was imported. Restart Python."
            )
        if math.isnan(self._began):
            last_line = output.rpartition("\n")[2] or f"status {status}"
            return NativeUnavailable(f"bnc's own compiler did not start ({last_line})")
        reason = output or "It may have run out of memory."
        return CompilationError(
            f"the kernels' compiler ended with status {status}. {reason}\n"
            "With BNC_PLAIN_NUMBA=1, plain numba compiles them instead."
        )

    def seconds_left(self) -> float:
        """Estimate the time left from its pace so far. It is infinite while too early to tell."""
        if not self.unfinished:
            return 0.0
        if self.done < _ENOUGH_TO_TELL:
            return math.inf
        duration = (self._heard - self._began) / self.done
        return max(self._began + duration - monotonic(), 1.0)

    def end(self) -> None:
        """Stop the process, finished or not, and wait for it and its thread."""
        self._process.kill()
        self._process.wait()
        self._thread.join()


def _environment() -> dict[str, str]:
    """Make the environment of a child, in which it finds the same modules as this process.

    Of numba's settings, only those in the cache's fingerprint pass.
    """
    kept = {
        name: value
        for name, value in os.environ.items()
        if name in _NUMBA_SETTINGS or not name.startswith("NUMBA_")
    }
    # A notebook may have changed its folder since it imported bnc from there.
    home = str(Path(__file__).parents[3])
    folders = sys.path if home in sys.path else [home, *sys.path]
    return kept | {
        "PYTHONPATH": os.pathsep.join(str(folder) for folder in folders if folder),
        "NUMBA_DISABLE_INTEL_SVML": "1",  # a library that the loading process would not have
        "OPENBLAS_NUM_THREADS": "1",
        _IN_CHILD: "1",
    }


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _note(text: str) -> None:
    logger.warning(text, extra={"label": "note"})
