"""The split of a VaR's budget over blocks of scenarios, by the cycle lemma.

Put the blocks in a ring, and give them quotas that sum to the budget plus 1. A portfolio within
the budget exceeds by less than that in all. So there is a block, the one after the last peak of
the running sum of exceedances less quotas, from which every run of blocks exceeds by less than
its quotas. A search from each block, with a budget for each run, therefore misses no portfolio.
"""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.model.risk import Tail

FIRST_BLOCKS = 2
"""A rotation's search starts with so many blocks, and gets more if it turns out to need them."""


@dataclass(frozen=True, eq=False)
class Rotations:
    """Blocks of one VaR's scenarios. Rotation g is the search that starts from block g."""

    var_number: int  # among the problem's VaRs, from 0
    block_of: Ints  # (scenarios,)
    quotas: Floats  # (blocks,) whole numbers

    def __len__(self) -> int:
        return self.quotas.size

    def positions(self, rotation: int) -> Ints:
        """(scenarios,) how many blocks after the rotation's first each one is."""
        return (self.block_of - rotation) % len(self)

    def budgets(self, rotation: int) -> Floats:
        """The mass that may exceed in the first block, in the first two, and so on."""
        return np.cumsum(np.roll(self.quotas, -rotation)) - 1


def more_blocks(blocks: int) -> int:
    """For a search with so many that has taken a portfolio for a solution."""
    return blocks + 1 + blocks // 3


def positions_and_budgets(
    tail: Tail, var_number: int, rotations: Rotations | None, rotation: int | None
) -> tuple[Ints, Floats]:
    """Of one VaR in one rotation's search. A VaR that is not split has a single block."""
    if rotation is not None and rotations and rotations.var_number == var_number:
        return rotations.positions(rotation), rotations.budgets(rotation)
    return np.zeros(tail.masses.size, dtype=np.int64), np.array([tail.budget])


def even_quotas(budget: float, blocks: int) -> Floats:
    """Whole numbers that sum to the budget plus 1, as nearly equal as can be."""
    return np.diff([(int(budget) + 1) * block // blocks for block in range(blocks + 1)]) * 1.0
