"""An open part of the search, as a small value."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Ints
from bnc.kernels.subtree import DISCARDED, ENFORCED, PENDING


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The node at the end of a path of decisions, and the sibling of each PENDING one.

    It names scenarios and not rows, so it outlives any change of target or screen.
    """

    scenarios: Ints
    marks: Ints

    @classmethod
    def root(cls) -> "Subproblem":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))

    @classmethod
    def node(cls, enforced: Ints, discarded: Ints) -> "Subproblem":
        marks = np.repeat([ENFORCED, DISCARDED], [enforced.size, discarded.size])
        return cls(np.concatenate([enforced, discarded]), marks)

    @property
    def is_one_node(self) -> bool:
        return PENDING not in self.marks

    def fixings(self) -> list[tuple[int, bool]]:
        """The decisions that hold in all of it: (scenario, whether it is discarded)."""
        shared = self.marks.size if self.is_one_node else int(np.argmax(self.marks == PENDING))
        discarded = self.marks[:shared] == DISCARDED
        return list(zip(self.scenarios[:shared].tolist(), discarded.tolist(), strict=True))

    def split(self, most: int) -> list["Subproblem"]:
        """Up to `most` parts that cover it, in depth-first order.

        The shallowest siblings, which tend to be the largest, become parts of their own.
        """
        marks = self.marks.copy()
        siblings = []
        for depth in np.flatnonzero(marks == PENDING)[: most - 1]:
            siblings.append(
                Subproblem(self.scenarios[: depth + 1], np.append(marks[:depth], ENFORCED))
            )
            marks[depth] = DISCARDED
        return [Subproblem(self.scenarios, marks), *reversed(siblings)]
