"""The inverse of a hinge LP's basis. A held variable's row of it is a unit vector."""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.blocks import add_blocks, combine
from bnc.kernels.hinge_lp import EFFORT, LOOSE, NORMS, HingeLP
from bnc.kernels.jit import inlined, kernel, whole

_SINGULAR = 1e-10


def exact_point(lp: HingeLP) -> Floats:
    """The vertex of the last solve for the true limits, without the tie-breaking noise."""
    refresh(lp)
    positions = np.flatnonzero((lp.tight >= 0) & (lp.tight < LOOSE))
    tight_rows = lp.tight[positions]
    slack = lp.limits[tight_rows] - lp.rows[tight_rows, : lp.x.size] @ lp.x
    return np.clip(lp.x + lp.inverse[:, positions] @ slack, lp.lower, lp.upper)


@inlined
def along_edges(lp: HingeLP, vector: Floats, rates: Floats) -> int:
    """rates = vector · inverse. It leaves the free variables in `picks`, and counts them."""
    free = 0
    for j in range(lp.x.size):
        lp.picks[np.uint64(free)] = j
        lp.factors[np.uint64(free)] = vector[j]
        free += lp.held[j] == 0
    combine(rates, lp.inverse, lp.picks, lp.factors, (free, 0, rates.size))
    for position in range(lp.x.size):
        tight = lp.tight[position]
        if tight < 0 and lp.held[~tight]:
            rates[position] += vector[~tight]
    return free


@inlined
def exchange(lp: HingeLP, position: int, entering: int) -> None:
    """Make `entering` tight in place of the constraint at `position`: a rank-one update."""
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
    lp.vertex[-1] += 1


@kernel
def refresh(lp: HingeLP) -> None:
    """Gauss-Jordan: bring in each tight row on its largest pivot, and leave out a dependent one."""
    n = lp.x.size
    former = lp.crossing
    for j in range(n):
        former[j] = lp.tight[j]
        for position in range(lp.spare.size):
            lp.inverse[j, position] = j == position
        if not lp.lower[j] <= lp.x[j] <= lp.upper[j]:
            lp.x[j] = lp.upper[j] if lp.x[j] > lp.upper[j] else lp.lower[j]
        lp.tight[j] = ~j if lp.held[j] else LOOSE
    for k in range(n):
        row = former[k]
        if 0 <= row < LOOSE:
            lp.counters[EFFORT] += 3 * n * along_edges(lp, lp.rows[row], lp.spare)
            best = -1
            largest = _SINGULAR * lp.table[NORMS, lp.slot_of[row]]
            for position in range(n):
                if lp.tight[position] == LOOSE and abs(lp.spare[position]) > largest:
                    best = position
                    largest = abs(lp.spare[position])
            if best >= 0:
                exchange(lp, whole(best), row)
    lp.vertex[-1] = 0
