"""Answers go to standard output; warnings and live progress go to standard error."""

from __future__ import annotations

import json
import logging
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol

from bnc.formatting import amount, percentage

if TYPE_CHECKING:
    from bnc.results.result import Progress


class Answer(Protocol):
    """Anything that a command can print, as text or as JSON."""

    def summary(self) -> str: ...

    def to_dict(self) -> dict[str, Any]: ...


class _ProgressLine:
    """The last line of standard error, which each update replaces. Threads may share it.

    It is erased with spaces, since older Windows consoles print escape codes as text.
    """

    def __init__(self) -> None:
        self._length = 0
        self._lock = threading.Lock()

    def show(self, text: str) -> None:
        """Put `text` in its place. Text that ends with a line break stays for good."""
        with self._lock:
            erasure = f"\r{' ' * self._length}\r" if self._length else ""
            self._length = len(text.rpartition("\n")[2])
            print(erasure + text, end="", file=sys.stderr, flush=True)


_progress_line = _ProgressLine()


class WarningPrinter(logging.Handler):
    """Prints logged warnings and notes to standard error, over any line of progress."""

    def emit(self, record: logging.LogRecord) -> None:
        label = getattr(record, "label", "warning")
        _progress_line.show(f"bnc: {label}: {record.getMessage()}\n")


def print_json(document: dict[str, Any]) -> None:
    print_text(json.dumps(document, indent=2, allow_nan=False))


def print_text(text: str) -> None:
    # A console that cannot show a contract's name must not cost the user the answer.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def live_progress(describe: Callable[..., str]) -> Iterator[Callable[..., None] | None]:
    """A callback that keeps one line up to date, or None if nobody is watching."""

    def show(*state: Any) -> None:
        width = shutil.get_terminal_size().columns - 1
        _progress_line.show(describe(*state)[:width])

    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield show
    finally:
        _progress_line.show("")


def search_progress(progress: Progress) -> str:
    best, bound = ("-" if v is None else amount(v) for v in (progress.objective, progress.bound))
    gap = "-" if progress.gap is None else percentage(progress.gap)
    return (
        f"{progress.seconds:.1f} s  incumbent {best}  bound {bound}  gap {gap}  "
        f"{progress.nodes:,} nodes"
    )
