"""The split of a VaR's budget over blocks of scenarios, by the cycle lemma.

Put the blocks in a ring, and give them quotas that sum to the budget plus 1. A portfolio within
the budget exceeds by less than that in all. So there is a block, the one after the last peak of
the running sum of exceedances less quotas, from which every run of blocks exceeds by less than
its quotas. A search from each block, with a budget for each run, therefore misses no portfolio.
"""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints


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


def even_quotas(budget: float, blocks: int) -> Floats:
    """Whole numbers that sum to the budget plus 1, as nearly equal as can be."""
    return np.diff([(int(budget) + 1) * block // blocks for block in range(blocks + 1)]) * 1.0
