"""A Metropolis walk over portfolios that have nearly few enough exceedances.

It shows which scenarios exceed together where a search will spend its time. No proof rests on it.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope
from bnc.kernels.jit import inlined, kernel
from bnc.kernels.sums import add_term

BITS = 32  # samples to a word

_STEP = 0.5  # the largest change of a share, as a part of its range
_ROW_SLACK = 0.01  # of a row's largest entry: with several equations, no move keeps them all
# The temperature is in parts of the mass that is wanted, and changes by one factor at each step.
_FIRST_TEMPERATURE = 0.01
_LEAST_TEMPERATURE = 1e-4
_WARMING = 1.002


class Walk(NamedTuple):
    """The scenarios that a walk watches, and where it stands."""

    columns: Floats  # (n, scenarios) their losses
    masses: Floats  # (scenarios,)
    x: Floats
    excesses: Floats  # (scenarios,) the losses at x, less the threshold
    activities: Floats  # (rows,) of the region at x
    random: Ints  # (1,) the generator's state


@kernel
def sample_exceedances(walk: Walk, region: Polytope, mass: float, stride: int, bits: Ints) -> None:
    """Walk on, take a sample every `stride` steps, and record which scenarios exceed in each.

    Bit t of `bits[i]` is set if scenario i exceeds in sample t. The temperature adapts, so that
    the mass which exceeds stays near `mass`.
    """
    exceeding = 0.0
    temperature = _FIRST_TEMPERATURE * mass
    for i in range(walk.masses.size):
        exceeding = add_term(exceeding, walk.masses[i] * (walk.excesses[i] > 0))
    for sample in range(BITS * bits.shape[1]):
        for _ in range(stride):
            exceeding = _step(walk, region, exceeding, temperature)
            temperature *= _WARMING if exceeding < mass else 1 / _WARMING
            temperature = min(max(temperature, _LEAST_TEMPERATURE * mass), mass)
        for i in range(walk.masses.size):
            bits[i, sample // BITS] |= np.int64(walk.excesses[i] > 0) << (sample % BITS)


@inlined
def _step(walk: Walk, region: Polytope, exceeding: float, temperature: float) -> float:
    """Try to trade one share for another, at no change in a random row of the region.

    `exceeding` is the mass that exceeds now. Return the mass that exceeds afterwards.
    """
    n = walk.x.size
    x = walk.x
    one = int(_uniform(walk) * n)
    other = int(_uniform(walk) * n)
    ratio = 0.0
    if walk.activities.size and one != other:
        row = int(_uniform(walk) * walk.activities.size)
        if region.rows[row, other] != 0:
            ratio = -region.rows[row, one] / region.rows[row, other]
    # The cube makes small changes the likelier. Both shares must stay in the box.
    change = _STEP * (region.upper[one] - region.lower[one]) * (2 * _uniform(walk) - 1) ** 3
    change = min(max(change, region.lower[one] - x[one]), region.upper[one] - x[one])
    other_change = max(ratio * change, region.lower[other] - x[other])
    other_change = min(other_change, region.upper[other] - x[other])
    if ratio != 0:
        change = other_change / ratio
    if change == 0 or not _keeps_rows(walk, region, one, change, other, other_change):
        return exceeding

    losses = walk.columns[one]
    other_losses = walk.columns[other]
    excesses = walk.excesses
    proposed = 0.0
    for i in range(excesses.size):
        exceeds = excesses[i] + change * losses[i] + other_change * other_losses[i] > 0
        proposed = add_term(proposed, walk.masses[i] * exceeds)
    most_accepted = exceeding - temperature * np.log(_uniform(walk) + 1e-300)  # Metropolis's rule
    if proposed > most_accepted:
        return exceeding

    for i in range(excesses.size):
        excesses[i] += change * losses[i] + other_change * other_losses[i]
    rows = region.rows
    for row in range(walk.activities.size):
        walk.activities[row] += change * rows[row, one] + other_change * rows[row, other]
    x[one] += change
    x[other] += other_change
    return proposed


@inlined
def _keeps_rows(
    walk: Walk, region: Polytope, one: int, change: float, other: int, other_change: float
) -> bool:
    """Tell whether the region's rows still hold, within a slack, after these two changes."""
    for row in range(walk.activities.size):
        activity = walk.activities[row] + change * region.rows[row, one]
        activity += other_change * region.rows[row, other]
        if not region.row_lower[row] - _ROW_SLACK <= activity <= region.row_upper[row] + _ROW_SLACK:
            return False
    return True


@inlined
def _uniform(walk: Walk) -> float:
    """Draw a number from [0, 1), by Knuth's linear congruential generator."""
    walk.random[0] = walk.random[0] * 6364136223846793005 + 1442695040888963407
    return ((walk.random[0] >> 33) & 0x7FFFFFFF) / 2.0**31
