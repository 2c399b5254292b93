"""An open part of the search, as a small value."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import DEPTH, DISCARDED, ENFORCED, PENDING, Path


@dataclass(frozen=True, eq=False)
class LocalLossBounds:
    """Upper bounds on the rows' losses that hold in a few nodes along a path.

    L_r x ≤ loss_upper_bounds[k] for the given rows r, in every portfolio that has an objective
    of `target` or less and lies in the node after the first depths[k] decisions.
    """

    target: float
    rows: Ints  # numbered through all the VaRs
    depths: Ints  # ascending
    loss_upper_bounds: Floats  # (depths, rows)

    def at(self, depth: int) -> "LocalLossBounds | None":
        """Only the tightest that hold at this depth."""
        known = np.flatnonzero(self.depths <= depth)[-1:]
        if not known.size:
            return None
        return LocalLossBounds(
            self.target, self.rows, self.depths[known], self.loss_upper_bounds[known]
        )


class LoggedSteps(NamedTuple):
    """The steps that a proof has for one stretch of a depth-first search.

    The stretches of a closed search, in the order of their places, are its whole tree.
    """

    place: tuple[int, ...]  # of the node at which the stretch starts: see `Subproblem.place`
    blocks: tuple[Any, ...] = ()  # where the steps are kept
    depth: int = 0  # no node of the stretch is deeper


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A part of the tree that is still to be searched.

    It is the node at the end of a path of decisions, and the sibling of each PENDING one, within
    one rotation. It names scenarios and not rows, so it outlives any change of target.
    """

    codes: Ints
    marks: Ints
    rotation: int | None = None  # None: it has only the whole budget
    local_bounds: LocalLossBounds | None = None  # without them, a search tightens again
    steps: LoggedSteps | None = None  # that have led it to its node, in a logged search

    @classmethod
    def node(cls, decisions: list[tuple[int, int]], rotation: int | None = None) -> "Subproblem":
        """From (code, mark) pairs. With none, it is the root."""
        codes, marks = np.array(decisions, dtype=np.int64).reshape(-1, 2).T
        return cls(codes.copy(), marks.copy(), rotation)

    def moved_to(self, path: Path, local_bounds: LocalLossBounds | None = None) -> "Subproblem":
        """What is left of it, when a kernel has searched as far as `path`."""
        depth = path.counters[DEPTH]
        return Subproblem(
            path.codes[:depth].copy(), path.marks[:depth].copy(), self.rotation, local_bounds
        )

    def path(self, room: int) -> Path:
        """A path for a kernel, with `room` for more decisions."""
        counters = np.zeros(5, dtype=np.int64)
        counters[DEPTH] = self.marks.size
        return Path(np.pad(self.codes, (0, room)), np.pad(self.marks, (0, room)), counters)

    def place(self) -> tuple[int, ...]:
        """Its rotation, then 0 or 1 for each side taken. This sorts nodes depth first."""
        return self.rotation or 0, *(self.marks == ENFORCED).astype(int).tolist()

    @property
    def is_one_node(self) -> bool:
        """Whether no sibling is pending."""
        return PENDING not in self.marks

    @cached_property
    def shared_depth(self) -> int:
        """How many decisions hold in all of it."""
        return self.marks.size if self.is_one_node else int(np.argmax(self.marks == PENDING))

    def decisions(self) -> list[tuple[int, int]]:
        """The (code, mark) pairs that hold in all of it."""
        shared = self.shared_depth
        return list(zip(self.codes[:shared].tolist(), self.marks[:shared].tolist(), strict=True))

    def split(self, most: int) -> list["Subproblem"]:
        """Up to `most` parts that cover it, in depth-first order.

        The shallowest siblings, which tend to be the largest, become parts of their own.
        """
        marks = self.marks.copy()
        siblings = []
        for depth in np.flatnonzero(marks == PENDING)[: most - 1]:
            denied = np.append(marks[:depth], ENFORCED)
            bounds = self.local_bounds and self.local_bounds.at(depth)
            siblings.append(Subproblem(self.codes[: depth + 1], denied, self.rotation, bounds))
            marks[depth] = DISCARDED
        return [replace(self, marks=marks), *reversed(siblings)]


@dataclass(frozen=True, eq=False)
class SubtreeResult:
    """What came of searching a subproblem for a while."""

    remainder: Subproblem | None  # None: it is proven that no solution was in the subproblem
    candidate: Floats | None  # an x at the remainder's node that seems to meet the target
    nodes: int
    work: float
    closed_steps: LoggedSteps | None = None  # if a logged search has closed the subproblem
