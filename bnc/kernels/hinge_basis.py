"""The inverse of a hinge LP's basis: its use, its update after a pivot, and its factorisation.

A variable is held if one of its bounds is tight, and free otherwise. A held variable's row of the
inverse is a unit vector, so the loops here skip it.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.blocks import add_blocks, combine
from bnc.kernels.hinge_lp import EFFORT, LOOSE, NORMS, HingeLP
from bnc.kernels.jit import as_int64, inlined, kernel

_SINGULAR = 1e-10  # of a row's largest entry: with no larger pivot, the row is dependent
_AGE = -1  # the entry of `lp.vertex` that counts the pivots since the last factorisation
_OLDEST = 200  # pivots, beyond one for each variable


@inlined
def needs_factorising(lp: HingeLP) -> bool:
    """Tell whether the inverse may have drifted so far that it must be computed afresh."""
    return lp.vertex[_AGE] > _OLDEST + lp.x.size


@inlined
def request_factorising(lp: HingeLP) -> None:
    """Have the inverse computed afresh before the next pivot."""
    lp.vertex[_AGE] = np.inf


def exact_point(lp: HingeLP) -> Floats:
    """Return the vertex of the last solve for the true limits, without the tie-breaking noise."""
    factorise(lp)
    positions = np.flatnonzero((lp.tight >= 0) & (lp.tight < LOOSE))
    tight_rows = lp.tight[positions]
    slack = lp.limits[tight_rows] - lp.rows[tight_rows, : lp.x.size] @ lp.x
    return np.clip(lp.x + lp.inverse[:, positions] @ slack, lp.lower, lp.upper)


@inlined
def along_edges(lp: HingeLP, vector: Floats, rates: Floats) -> int:
    """Find the rate of vector·x along each edge of the vertex: rates = vector · inverse.

    Return the number of free variables, which are left in `lp.picks`.
    """
    free = 0
    for j in range(lp.x.size):
        lp.picks[np.uint64(free)] = j
        lp.factors[np.uint64(free)] = vector[j]
        free += lp.held[j] == 0
    combine(rates, lp.inverse, lp.picks, lp.factors, free, 0, rates.size)
    for position in range(lp.x.size):
        tight = lp.tight[position]
        if tight < 0 and lp.held[~tight]:
            rates[position] += vector[~tight]
    return free


@inlined
def exchange(lp: HingeLP, position: int, entering: int) -> None:
    """Make `entering` tight in place of the constraint at `position`, by a rank-one update.

    As in `lp.tight`, `entering` is a row, or ~j for a bound of x_j.
    """
    rates = lp.spare
    if entering >= 0:
        along_edges(lp, lp.rows[entering], rates)
    else:
        for other in range(rates.size):
            rates[other] = lp.inverse[~entering, other]
    scale = -1.0 / rates[position]
    rates[position] = 0.0
    for j in range(lp.x.size):
        if not lp.held[j]:
            factor = scale * lp.inverse[j, position]
            add_blocks(lp.inverse[j], factor, rates, rates.size)
            lp.inverse[j, position] = -factor
    if entering < 0:
        for other in range(rates.size):
            lp.inverse[~entering, other] = other == position
        lp.held[~entering] = 1
    lp.tight[position] = entering
    lp.vertex[_AGE] += 1


@kernel
def factorise(lp: HingeLP) -> None:
    """Compute the inverse afresh, by Gauss-Jordan elimination from the identity.

    Each tight row comes in on its largest pivot. A dependent one is left out, as LOOSE.
    """
    n = lp.x.size
    former_tight = lp.crossing  # borrowed as scratch
    for j in range(n):
        former_tight[j] = lp.tight[j]
        for position in range(lp.spare.size):
            lp.inverse[j, position] = j == position
        if not lp.lower[j] <= lp.x[j] <= lp.upper[j]:
            lp.x[j] = lp.upper[j] if lp.x[j] > lp.upper[j] else lp.lower[j]
        lp.tight[j] = ~j if lp.held[j] else LOOSE
    for k in range(n):
        row = former_tight[k]
        if 0 <= row < LOOSE:
            lp.counters[EFFORT] += 3 * n * along_edges(lp, lp.rows[row], lp.spare)
            best = -1
            largest = _SINGULAR * lp.table[NORMS, lp.slot_of[row]]
            for position in range(n):
                if lp.tight[position] == LOOSE and abs(lp.spare[position]) > largest:
                    best = position
                    largest = abs(lp.spare[position])
            if best >= 0:
                exchange(lp, as_int64(best), row)
    lp.vertex[_AGE] = 0
