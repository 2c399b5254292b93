"""Which scenarios can exceed in a portfolio that meets a target T, and by how much."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.big_m.pair_bounds import heaviest_first, loss_range, one_for_each_scenario, tighten
from bnc.formulation.polytopes import with_rows
from bnc.formulation.scaled_var import Chance
from bnc.kernels.box_lp import Polytope
from bnc.kernels.pairs import Pairs
from bnc.model.risk import largest
from bnc.runtime.run import Run

_WORTH_REPEATING = 0.005  # a relative fall in the target
_PARTNERS_PER_EXCEEDANCE = 30  # light scenarios seldom help, and would make screening quadratic
_FEWEST_PARTNERS = 600
_LP_WORK = 15  # in products of a row
# Each pivot needs over k partners, and k grows with the table. Beyond some seconds' work, rows
# keep the caps that they have on their own.
_MOST_WORK = 1e10


@dataclass(frozen=True, eq=False)
class Screen:
    """Every portfolio with an objective of `target` or less has least_r ≤ L_r x ≤ caps_r.

    So a screen holds for every lower target too.
    """

    chance: Chance
    least: Floats
    caps: Floats
    target: float
    work: float = 0.0  # roughly what the last tightening cost

    @classmethod
    def of(cls, run: Run, chance: Chance) -> "Screen":
        least, most = loss_range(run, chance, _region(run, run.target))
        if chance.limit is None:
            run.prove(chance.tail.value_at_risk(chance.by_scenario(least)))
        impossible = chance.row_masses == 0
        least[impossible] = most[impossible] = -np.inf
        return cls(chance, least, most, math.inf)

    def reaching(self, level: float) -> Ints:
        """The rows whose loss may be `level` or more."""
        return np.flatnonzero((self.caps >= level) | (self.least >= level))

    def relaxed(self, x: Floats, level: float, most: int) -> "Screen":
        """Without all but the `most` rows that are worst at `x`. Good for bounds alone."""
        if self.reaching(level).size <= most:
            return self
        caps, kept = np.full(self.caps.size, -np.inf), largest(self.chance.row_losses(x), most)
        caps[kept] = self.caps[kept]
        return replace(self, caps=caps)

    def tightened(self, run: Run, target: float) -> "Screen":
        """A screen for a `target` at or below this one's."""
        if self.target - target <= _WORTH_REPEATING * abs(target):
            return replace(self, work=0.0)
        chance, level = self.chance, self.chance.level(target)
        pivots = heaviest_first(self.reaching(level), self.least, self.caps)
        most = max(_FEWEST_PARTNERS, _PARTNERS_PER_EXCEEDANCE * chance.tail.most_exceeding)
        partners = one_for_each_scenario(chance, pivots)[:most]
        each = (_LP_WORK * (chance.tail.most_exceeding + 1) + partners.size) * chance.losses.shape[
            1
        ]
        if pivots.size * each > _MOST_WORK:
            return replace(self, work=0.0)
        pairs = Pairs(
            chance.losses, chance.row_masses, chance.tail.budget, partners, self.least, False, level
        )
        caps = self.caps.copy()
        tighten(run, pairs, _region(run, target), pivots[::-1], caps)
        work = 20.0 * partners.size * np.count_nonzero(caps >= level) * chance.losses.shape[1]
        return Screen(chance, self.least, caps, target, work)


def _region(run: Run, target: float) -> Polytope:
    """A linear objective's cutoff is one more row."""
    cost, variables = run.program.cost, run.program.variables
    if cost is None or cost[variables.width :].any():
        return variables.outer
    return with_rows(variables.outer, cost[None, : variables.width], -np.inf, target)
