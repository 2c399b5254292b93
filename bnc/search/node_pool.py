"""The open subproblems of a proof, shared by the threads that work on them.

Together they always cover everything that is not yet closed. A thread borrows one and puts
back what is left of it, so a thread or a worker that fails loses nothing.
"""

import threading
from dataclasses import dataclass
from typing import NamedTuple

from bnc.search.subproblem import LoggedSteps, Subproblem, SubtreeResult

ROOT = 1
_MOMENT = 0.02  # seconds
_LONGEST_WAIT = 1.0  # seconds, after which a borrower's answer is done without


@dataclass(eq=False)
class Entry:
    """An open subproblem, with the worker that has borrowed it."""

    subproblem: Subproblem | None  # None once it is closed
    nodes: int = 0
    borrower: object = None
    reserved: bool = False  # for the thread that keeps the tree


class SearchState(NamedTuple):
    """A search at one moment: what is open, and in a logged one the steps of what is closed."""

    open: list[Subproblem]
    closed_steps: list[LoggedSteps]


class NodePool:
    """The open subproblems, by the numbers of their nodes at the top of the tree."""

    def __init__(self, start: list[Subproblem]) -> None:
        self._start = start  # what the root stands for, until that is replaced
        self._entries: dict[int, Entry] = {}
        self._closed_steps: list[LoggedSteps] = []
        self._changed = threading.Condition()
        self.is_ended = False

    def replace(
        self, number: int, parts: dict[int, Subproblem], closed_steps: LoggedSteps | None = None
    ) -> None:
        """Put its children in a node's place, in one step, so that a snapshot never has a hole."""
        with self._changed:
            if closed_steps is not None:
                self._closed_steps.append(closed_steps)
            self._start = [] if number == ROOT else self._start
            self._entries.pop(number, None)
            self._entries.update({child: Entry(part) for child, part in parts.items()})
            self._changed.notify_all()

    def reserve(self, number: int) -> Entry | None:
        """Take a node away from the others, for the thread that keeps the tree."""
        with self._changed:
            if entry := self._entries.get(number):
                entry.reserved = True
                self._changed.wait_for(lambda: entry.borrower is None, _LONGEST_WAIT)
                entry.borrower = None
            return entry

    def borrow(self, borrower: object, rotation: int | None) -> Entry | None:
        """The entry highest in the tree, which tends to be the largest, and if possible one of the
        given rotation. None if none is free after a moment."""

        def rank(entry: Entry) -> tuple[bool, int]:
            assert entry.subproblem
            return entry.subproblem.rotation != rotation, entry.subproblem.shared_depth

        with self._changed:
            self._changed.wait_for(lambda: self.is_ended or self._free(), _MOMENT)
            if self.is_ended or not (free := self._free()):
                return None
            entry = min(reversed(free), key=rank)
            entry.borrower = borrower
            return entry

    def put_back(self, entry: Entry, borrower: object, outcome: SubtreeResult | None) -> None:
        """Return a borrowed entry. The outcome counts only if nobody has taken it meanwhile."""
        with self._changed:
            if entry.borrower is borrower:
                entry.borrower = None
                if outcome is not None:
                    self._update(entry, outcome)
            self._changed.notify_all()

    def _update(self, entry: Entry, outcome: SubtreeResult) -> None:
        entry.subproblem = outcome.remainder
        entry.nodes += outcome.nodes
        entry.reserved |= outcome.candidate is not None  # numerical trouble is not for a helper
        if outcome.closed_steps is not None:
            self._closed_steps.append(outcome.closed_steps)

    def has_spare(self) -> bool:
        """Whether a thread would find a subproblem to borrow."""
        with self._changed:
            return bool(self._free())

    def snapshot(self) -> list[Subproblem]:
        """Subproblems that cover all that is not closed."""
        with self._changed:
            return self._start + [e.subproblem for e in self._entries.values() if e.subproblem]

    def state(self) -> SearchState:
        """A snapshot, with the steps of all that it leaves out."""
        with self._changed:
            return SearchState(self.snapshot(), self._closed_steps.copy())

    def end(self) -> None:
        """Let no thread borrow any more."""
        with self._changed:
            self.is_ended = True
            self._changed.notify_all()

    def _free(self) -> list[Entry]:
        entries = self._entries.values()
        return [e for e in entries if e.subproblem and e.borrower is None and not e.reserved]
