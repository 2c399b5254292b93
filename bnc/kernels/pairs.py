"""Big-Ms from pairs of scenarios, in O(m) memory.

For a pivot scenario i and a partner j there are two bounds:

    relative excessive loss   d_ij = max {(L_i − L_j) x : x ∈ X}
    loss given a target T     h_ij = max {L_i x : x ∈ X, L_j x ≤ T}

Any set of partners whose mass is over the budget holds one that stays within the VaR. So the
first value at which the ascending bounds pass the budget (the (k+1)-th smallest, for equal
masses) bounds L_i x − z, or L_i x. Leaving a partner out can only raise that bound.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import BoxLP, Polytope, maximise, new_box_lp
from bnc.kernels.heap import Heap, new_heap, pop, push
from bnc.kernels.jit import kernel, subroutine
from bnc.kernels.vectors import assign, dot

_WITNESSES = 4
_WITNESS_SLACK = 1e-9  # a witness so near the bound skips a partner too, which is always valid


class Pairs(NamedTuple):
    """The scenarios to compare in pairs, and which of the two bounds is wanted."""

    losses: Floats  # (m, n)
    masses: Floats  # (m,) whole numbers
    budget: float
    partners: Ints  # heaviest losses first: they tend to give the smallest bounds
    least: Floats  # (m,) lower bounds on L_j x over X
    relative: bool  # d_ij if true, else h_ij
    target: float  # T; unused for d_ij


class PairScan(NamedTuple):
    """One thread's workspace for comparing a pivot with its partners."""

    lp: BoxLP
    smallest: Heap  # keyed by minus the bound, so the largest one kept is on top
    witnesses: Floats  # points of X that show, without an LP, that a partner cannot help
    witness_losses: Floats  # the pivot's loss at each


def new_pair_scan(pairs: Pairs, polytope: Polytope) -> PairScan:
    """Make a workspace for pairs over `polytope`. For h_ij its LP has a row for the partner."""
    return PairScan(
        lp=new_box_lp(polytope, spare_rows=0 if pairs.relative else 1),
        smallest=new_heap(pairs.partners.size + 1),
        witnesses=np.zeros((_WITNESSES, polytope.lower.size)),
        witness_losses=np.zeros(_WITNESSES),
    )


@kernel
def tighten_by_pairs(pairs: Pairs, scan: PairScan, pivots: Ints, bounds: Floats) -> None:
    """Lower bounds[i] for each pivot i, and stop on a pivot once it is shown not to matter."""
    harmless = 0.0 if pairs.relative else pairs.target
    for pivot in pivots:
        bounds[pivot], _ = keep_smallest(pairs, scan, pivot, bounds[pivot], harmless)


@kernel
def keep_smallest(
    pairs: Pairs, scan: PairScan, pivot: int, best_bound: float, harmless: float
) -> tuple[float, int]:
    """Keep a pivot's smallest bounds in `scan.smallest`: just enough of them to pass the budget.

    Only those below `best_bound` count. Return the new bound and the number kept. The scan ends
    early when the bound falls below `harmless`.
    """
    heap = scan.smallest
    size = 0
    mass = 0.0
    misses = 0
    for partner in pairs.partners:
        if best_bound < harmless:
            break
        if _is_refuted(pairs, scan, min(misses, _WITNESSES), partner, best_bound):
            continue
        bound = _pair_bound(pairs, scan.lp, pivot, partner)
        if bound >= best_bound:  # no help, but its maximiser may spare later partners their LPs
            witness = scan.witnesses[misses % _WITNESSES]
            assign(witness, scan.lp.values)
            scan.witness_losses[misses % _WITNESSES] = dot(pairs.losses[pivot], witness)
            misses += 1
            continue
        size = push(heap, size, -bound, partner)
        mass += pairs.masses[partner]
        while mass - pairs.masses[heap.items[0]] > pairs.budget:
            mass -= pairs.masses[heap.items[0]]
            size = pop(heap, size)
        if mass > pairs.budget:
            best_bound = -heap.keys[0]
    return best_bound, size


@subroutine
def _is_refuted(
    pairs: Pairs, scan: PairScan, witnesses: int, partner: int, best_bound: float
) -> bool:
    """Tell whether a witness already attains `best_bound`, so that this partner cannot lower it."""
    for w in range(witnesses):
        loss = dot(pairs.losses[partner], scan.witnesses[w])
        if pairs.relative:
            if scan.witness_losses[w] - loss >= best_bound:
                return True
        elif loss <= pairs.target and scan.witness_losses[w] >= best_bound - _WITNESS_SLACK:
            return True
    return False


@subroutine
def _pair_bound(pairs: Pairs, lp: BoxLP, pivot: int, partner: int) -> float:
    """Return a proven upper bound on d_ij or h_ij. It is −∞ if the partner always exceeds T."""
    if pairs.relative:
        for j in range(lp.objective.size):
            lp.objective[j] = pairs.losses[pivot, j] - pairs.losses[partner, j]
        return maximise(lp)
    if pairs.least[partner] > pairs.target:
        return -np.inf
    assign(lp.objective, pairs.losses[pivot])
    assign(lp.rows[-1], pairs.losses[partner])
    lp.lower[-1] = pairs.least[partner]
    lp.upper[-1] = pairs.target
    return maximise(lp)
