"""Which scenarios can exceed a target T, and by how much."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.core.run import Run
from bnc.kernels.pairs import Pairs
from bnc.search.pair_bounds import heaviest_first, loss_range, tighten

_WORTH_REPEATING = 0.005  # a relative fall in the target
_PARTNERS_PER_EXCEEDANCE = 30  # light scenarios seldom help, and would make screening quadratic
_FEWEST_PARTNERS = 600


@dataclass(frozen=True, eq=False)
class Screen:
    """Every portfolio with a VaR of `target` or less has least_i ≤ L_i x ≤ caps_i.

    So a screen holds for every lower target too.
    """

    least: Floats
    caps: Floats
    target: float
    work: float = 0.0  # roughly what the last tightening cost

    @classmethod
    def of(cls, run: Run) -> "Screen":
        least, most = loss_range(run)
        most[run.program.tail.masses == 0] = -np.inf
        run.prove(run.program.tail.value_at_risk(least))
        return cls(least, most, math.inf)

    def reaching(self, level: float) -> Ints:
        """The scenarios whose loss may be `level` or more."""
        return np.flatnonzero((self.caps >= level) | (self.least >= level))

    def tightened(self, run: Run, target: float) -> "Screen":
        """A screen for a `target` at or below this one's."""
        if self.target - target <= _WORTH_REPEATING * abs(target):
            return replace(self, work=0.0)
        program, tail = run.program, run.program.tail
        pivots = heaviest_first(self.reaching(target), self.least, self.caps)
        partners = pivots[: max(_FEWEST_PARTNERS, _PARTNERS_PER_EXCEEDANCE * tail.most_exceeding)]
        pairs = Pairs(program.losses, tail.masses, tail.budget, partners, self.least, False, target)
        caps = self.caps.copy()
        tighten(run, pairs, pivots[::-1], caps)
        work = 20.0 * partners.size * np.count_nonzero(caps >= target) * program.losses.shape[1]
        return Screen(self.least, caps, target, work)
