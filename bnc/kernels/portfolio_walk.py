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
_COOLING = 1.002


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
    """Set bit t of `bits[i]` if scenario i exceeds after `stride` more steps for the t-th time.

    The temperature adapts, so that the mass which exceeds stays near `mass`.
    """
    exceeding = 0.0
    temperature = 0.01 * mass
    for i in range(walk.masses.size):
        exceeding = add_term(exceeding, walk.masses[i] * (walk.excesses[i] > 0))
    for sample in range(BITS * bits.shape[1]):
        for _ in range(stride):
            exceeding = _step(walk, region, exceeding, temperature)
            temperature *= _COOLING if exceeding < mass else 1 / _COOLING
            temperature = min(max(temperature, 1e-4 * mass), mass)
        for i in range(walk.masses.size):
            bits[i, sample // BITS] |= np.int64(walk.excesses[i] > 0) << (sample % BITS)


@inlined
def _step(walk: Walk, region: Polytope, exceeding: float, temperature: float) -> float:
    """Trade one share for another at no change in a row. Returns the mass that then exceeds."""
    n = walk.x.size
    x = walk.x
    one = int(_uniform(walk) * n)
    other = int(_uniform(walk) * n)
    ratio = 0.0
    if walk.activities.size and one != other:
        row = int(_uniform(walk) * walk.activities.size)
        if region.rows[row, other] != 0:
            ratio = -region.rows[row, one] / region.rows[row, other]
    change = _STEP * (region.upper[one] - region.lower[one]) * (2 * _uniform(walk) - 1) ** 3
    change = min(max(change, region.lower[one] - x[one]), region.upper[one] - x[one])
    offset = min(
        max(ratio * change, region.lower[other] - x[other]), region.upper[other] - x[other]
    )
    change = offset / ratio if ratio != 0 else change
    if change == 0 or not _keeps_rows(walk, region, (one, other), (change, offset)):
        return exceeding
    first = walk.columns[one]
    second = walk.columns[other]
    excesses = walk.excesses
    then = 0.0
    for i in range(excesses.size):
        exceeds = excesses[i] + change * first[i] + offset * second[i] > 0
        then = add_term(then, walk.masses[i] * exceeds)
    if then > exceeding - temperature * np.log(_uniform(walk) + 1e-300):
        return exceeding
    for i in range(excesses.size):
        excesses[i] += change * first[i] + offset * second[i]
    for row in range(walk.activities.size):
        walk.activities[row] += change * region.rows[row, one] + offset * region.rows[row, other]
    x[one] += change
    x[other] += offset
    return then


@inlined
def _keeps_rows(
    walk: Walk, region: Polytope, pair: tuple[int, int], changes: tuple[float, float]
) -> bool:
    for row in range(walk.activities.size):
        activity = walk.activities[row] + changes[0] * region.rows[row, pair[0]]
        activity += changes[1] * region.rows[row, pair[1]]
        if not region.row_lower[row] - _ROW_SLACK <= activity <= region.row_upper[row] + _ROW_SLACK:
            return False
    return True


@inlined
def _uniform(walk: Walk) -> float:
    """In [0, 1), by Knuth's linear congruential generator."""
    walk.random[0] = walk.random[0] * 6364136223846793005 + 1442695040888963407
    return ((walk.random[0] >> 33) & 0x7FFFFFFF) / 2.0**31
