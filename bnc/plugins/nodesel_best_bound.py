"""Best-bound node selection, with plunging."""

import math
from dataclasses import dataclass

from bnc.scip.extension.point import OpenNode


@dataclass(frozen=True, kw_only=True)
class BestBound:
    """A node selector that takes the least bound, but first follows a child nearly as good.

    Args:
        plunge: A child is followed while its bound is within this fraction of the way from
            the best bound to the incumbent. 0 gives pure best-bound search.
    """

    plunge: float = 0.25

    def __call__(self, node: OpenNode) -> float:
        room = node.incumbent - node.best_bound
        if node.is_child and self.plunge > 0 and node.bound - node.best_bound <= self.plunge * room:
            return -math.inf
        return node.bound
