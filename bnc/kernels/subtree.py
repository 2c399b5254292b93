"""Depth-first search for shares x with at most a budget of scenario mass above a target T.

Each node decides one scenario: discarded (it may exceed T, and its mass is spent) or enforced.
With L_i x − T ≤ M_i for every solution, an undecided scenario spends at least
mass_i · (L_i x − T)⁺ / M_i. A node closes when the least sum of these is over what is left.

The whole search state is a path of marked decisions, so a dive can stop and resume anywhere.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.kernels.hinge_lp import ABOVE, HARD_WEIGHT, HingeLP, refresh
from bnc.kernels.hinge_simplex import dual_bound, minimise
from bnc.kernels.jit import kernel
from bnc.kernels.vectors import assign

# Marks on a path. PENDING is a discard whose enforcing sibling is still to be searched.
ENFORCED, DISCARDED, PENDING = 0, 1, 2
# How a dive ends.
CLOSED, PAUSED, CANDIDATE = 0, 1, 2

_SNAPSHOT_BYTES = 32e6


class Question(NamedTuple):
    """The LP's first rows are the live scenarios. The rest describe X."""

    scenario_of: Ints  # (live,)
    row_of: Ints  # (m,) -1 for a scenario that is not live
    masses: Floats  # (m,) whole numbers
    budget: float
    big_m: Floats  # (live,) positive


class Path(NamedTuple):
    scenarios: Ints
    marks: Ints
    counters: Ints  # indexed by the names below


DEPTH, NODES, PIVOTS, PIVOTS_AT_NODE = range(4)


class Workspace(NamedTuple):
    decided: Flags  # (live,)
    saved_numbers: Floats  # a ring of parents' vertices, to warm-start their second children
    saved_labels: Ints
    saved_depths: Ints


def new_workspace(question: Question, lp: HingeLP) -> Workspace:
    numbers, labels = lp.vertex.numbers, lp.vertex.labels
    slots = int(np.clip(_SNAPSHOT_BYTES // (numbers.nbytes + labels.nbytes), 1, 256))
    return Workspace(
        decided=np.zeros(question.big_m.size, dtype=np.bool_),
        saved_numbers=np.empty((slots, numbers.size)),
        saved_labels=np.empty((slots, labels.size), dtype=np.int64),
        saved_depths=np.full(slots, -1),
    )


@kernel
def dive(
    question: Question, lp: HingeLP, work: Workspace, path: Path, max_pivots: int, stall: int
) -> int:
    """Search the node at the end of `path`, then the siblings pending along it.

    CLOSED: none of them holds a solution. PAUSED: `max_pivots` are used up. CANDIDATE: the
    LP's vertex looks like a solution. In the last two cases `path` holds what is still open.
    An LP that takes more than `stall` pivots is used as it stands.
    """
    counters = path.counters
    while counters[PIVOTS] < max_pivots:
        budget = _set_weights(question, lp, work, path)
        if budget >= 0:
            allowed = max_pivots - counters[PIVOTS]
            pivots = minimise(lp, allowed)
            counters[PIVOTS] += pivots + 1
            counters[PIVOTS_AT_NODE] += pivots
            if pivots == allowed and counters[PIVOTS_AT_NODE] < stall:
                return PAUSED
        counters[NODES] += 1
        counters[PIVOTS_AT_NODE] = 0
        if budget < 0 or _is_hopeless(lp, budget):
            if not _backtrack(lp, work, path):
                return CLOSED
            continue
        row = _branching_row(question, lp, work, budget)
        if row < 0:
            return CANDIDATE
        _descend(lp, work, path, question.scenario_of[row])
    return PAUSED


@kernel
def _set_weights(question: Question, lp: HingeLP, work: Workspace, path: Path) -> float:
    """Weigh the rows for the node at the end of `path`, and return the budget left there."""
    depth = path.counters[DEPTH]
    budget = question.budget
    for level in range(depth):
        if path.marks[level] != ENFORCED:
            budget -= question.masses[path.scenarios[level]]
    hard = HARD_WEIGHT * max(budget, 1.0)
    for row in range(question.big_m.size):
        mass = question.masses[question.scenario_of[row]]
        work.decided[row] = mass > budget
        lp.weights[row] = hard if mass > budget else min(mass / question.big_m[row], hard)
    for row in range(question.big_m.size, lp.weights.size):
        lp.weights[row] = hard
    for level in range(depth):
        row = question.row_of[path.scenarios[level]]
        if row >= 0:
            work.decided[row] = True
            lp.weights[row] = hard if path.marks[level] == ENFORCED else 0.0
    return budget


@kernel
def _is_hopeless(lp: HingeLP, budget: float) -> bool:
    """Only the recomputed dual bound closes a node. The primal value says when to try it."""
    spent = 0.0
    for i in range(lp.weights.size):
        spent += lp.weights[i] * max(lp.vertex.residuals[i], 0.0)
    if spent <= budget:
        return False
    if dual_bound(lp) > budget:
        return True
    refresh(lp)
    minimise(lp, lp.cost.size + 20)
    return dual_bound(lp) > budget


@kernel
def _branching_row(question: Question, lp: HingeLP, work: Workspace, budget: float) -> int:
    """The undecided row above T with the largest r·(1.05 − r/M), or -1 at a candidate."""
    best_row, best_score, exceeding, spent = -1, -np.inf, 0.0, 0.0
    for row in range(lp.weights.size):
        if lp.vertex.sides[row] != ABOVE:
            continue
        excess = lp.vertex.residuals[row]
        spent += lp.weights[row] * excess
        if row < work.decided.size and not work.decided[row]:
            exceeding += question.masses[question.scenario_of[row]]
            score = excess * (1.05 - excess / question.big_m[row])
            if score > best_score:
                best_row, best_score = row, score
    # Overspending that the dual bound could not confirm means x may break a hard row.
    return best_row if max(exceeding, spent) > budget else -1


@kernel
def _descend(lp: HingeLP, work: Workspace, path: Path, scenario: int) -> None:
    depth = path.counters[DEPTH]
    slot = depth % work.saved_depths.size
    assign(work.saved_numbers[slot], lp.vertex.numbers)
    assign(work.saved_labels[slot], lp.vertex.labels)
    work.saved_depths[slot] = depth
    path.scenarios[depth], path.marks[depth] = scenario, PENDING
    path.counters[DEPTH] = depth + 1


@kernel
def _backtrack(lp: HingeLP, work: Workspace, path: Path) -> bool:
    """Go to the deepest pending sibling, if there is one."""
    for depth in range(path.counters[DEPTH] - 1, -1, -1):
        if path.marks[depth] == PENDING:
            path.marks[depth] = ENFORCED
            path.counters[DEPTH] = depth + 1
            slot = depth % work.saved_depths.size
            # Any vertex is a valid start, so a stale or overwritten slot only costs pivots.
            if work.saved_depths[slot] == depth:
                assign(lp.vertex.numbers, work.saved_numbers[slot])
                assign(lp.vertex.labels, work.saved_labels[slot])
            return True
    return False
