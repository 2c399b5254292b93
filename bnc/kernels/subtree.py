"""Depth-first search for an x that keeps every VaR within its budget of exceedances.

Each node decides one scenario, discarded (it may exceed, and its mass is spent) or enforced,
or splits the range of an integer variable. A node closes when the hinge LP shows that some
budget cannot be kept. The whole state is a path, so a dive can stop and resume anywhere.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import (
    CANDIDATE,
    CLOSED,
    DEPTH,
    NODES,
    PAUSED,
    WORK,
    WORK_AT_NODE,
    WORK_LIMIT,
    Path,
    backtrack,
    descend,
    integer_code,
)
from bnc.kernels.hinge_lp import HingeLP, refresh
from bnc.kernels.hinge_simplex import dual_bound, minimise
from bnc.kernels.jit import kernel
from bnc.kernels.node_lp import UNDECIDED, Node, Question, enter, weigh
from bnc.kernels.vectors import assign

_SNAPSHOT_BYTES = 32e6
_NO_BRANCH = np.iinfo(np.int64).max
_TIE = 1e-13
_OPEN, _HOPELESS, _UNFINISHED = range(3)


class Workspace(NamedTuple):
    node: Node
    saved_numbers: Floats  # a ring of parents' vertices, to warm-start their second children
    saved_labels: Ints
    saved_depths: Ints
    stall: int  # an LP that takes more pivots than this is used as it stands


def new_workspace(question: Question, lp: HingeLP, stall: int) -> Workspace:
    numbers, labels = lp.vertex.numbers, lp.vertex.labels
    slots = int(np.clip(_SNAPSHOT_BYTES // (numbers.nbytes + labels.nbytes), 1, 256))
    states = np.zeros(question.big_m.size, dtype=np.int64)
    return Workspace(
        node=Node(states, question.budgets.copy(), np.zeros(2 * question.integers.size)),
        saved_numbers=np.empty((slots, numbers.size)),
        saved_labels=np.empty((slots, labels.size), dtype=np.int64),
        saved_depths=np.full(slots, -1),
        stall=stall,
    )


@kernel
def dive(question: Question, lp: HingeLP, work: Workspace, path: Path) -> int:
    """Search the node at the end of `path`, then the siblings pending along it.

    CLOSED: none of them holds a solution. PAUSED: the work limit, in pivots, is reached.
    CANDIDATE: the LP's vertex looks like a solution. In the last two cases `path` holds what
    is still open.
    """
    counters = path.counters
    while counters[WORK] < counters[WORK_LIMIT]:
        state, code = _HOPELESS, _NO_BRANCH
        if enter(question, lp, work.node, path):
            state, code = _examine(question, lp, work, path)
        if state == _UNFINISHED:
            return PAUSED
        counters[NODES] += 1
        counters[WORK_AT_NODE] = 0
        if state == _HOPELESS:
            depth = backtrack(path)
            if depth < 0:
                return CLOSED
            _restore_vertex(lp, work, depth)
        elif code == _NO_BRANCH or counters[DEPTH] == path.codes.size:
            return CANDIDATE
        else:
            _save_vertex(lp, work, counters[DEPTH])
            descend(path, code)
    return PAUSED


@kernel
def _examine(question: Question, lp: HingeLP, work: Workspace, path: Path) -> tuple[int, int]:
    """Try to close the node by each VaR that its x breaks. Otherwise choose the branching."""
    node, counters, chances = work.node, path.counters, question.budgets.size
    focus = 0
    for chance in range(chances):
        if chance > 0 and _worst_scenario(question, lp, node, chance) == _NO_BRANCH:
            continue
        focus = chance
        weigh(question, lp, node, chance)
        allowed = max(counters[WORK_LIMIT] - counters[WORK], 1)
        pivots = minimise(lp, min(allowed, work.stall))
        counters[WORK] += pivots + 1
        counters[WORK_AT_NODE] += pivots + 1
        if pivots == allowed and counters[WORK_AT_NODE] < work.stall:
            return _UNFINISHED, _NO_BRANCH
        if _is_hopeless(lp, node.budgets[chance]):
            return _HOPELESS, _NO_BRANCH
    for turn in range(chances):
        scenario = _worst_scenario(question, lp, node, (focus + turn) % chances)
        if scenario != _NO_BRANCH:
            return _OPEN, scenario
    return _OPEN, _most_fractional(question, lp, node)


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
def _worst_scenario(question: Question, lp: HingeLP, node: Node, chance: int) -> int:
    """If x breaks this VaR, its undecided scenario with the largest r·(1.05 − r/M)."""
    best, best_score, exceeding, counted = _NO_BRANCH, -np.inf, 0.0, -1
    for row in range(node.states.size):
        excess, scenario = lp.vertex.residuals[row], question.scenario_of[row]
        if (
            excess > _TIE
            and node.states[row] == UNDECIDED
            and question.chance_of[scenario] == chance
        ):
            exceeding += question.masses[scenario] * (scenario != counted)
            counted = scenario
            score = excess * (1.05 - excess / question.big_m[row])
            if score > best_score:
                best, best_score = scenario, score
    return best if exceeding > node.budgets[chance] else _NO_BRANCH


@kernel
def _most_fractional(question: Question, lp: HingeLP, node: Node) -> int:
    """The split of the integer variable furthest from its grid, with the nearer side first."""
    best, furthest, count = _NO_BRANCH, 1e-9, question.integers.size
    for q in range(count):
        j, step = question.integers[q], question.steps[q]
        value = min(max(lp.vertex.x[j], -node.ends[2 * q + 1]), node.ends[2 * q])
        position = (value - lp.lower[j]) / step
        fraction = position - np.floor(position)
        distance = min(fraction, 1 - fraction) * step
        if distance > furthest and position > 0:
            best, furthest = integer_code(q, count, int(position), fraction > 0.5), distance
    return best


@kernel
def _save_vertex(lp: HingeLP, work: Workspace, depth: int) -> None:
    slot = depth % work.saved_depths.size
    assign(work.saved_numbers[slot], lp.vertex.numbers)
    assign(work.saved_labels[slot], lp.vertex.labels)
    work.saved_depths[slot] = depth


@kernel
def _restore_vertex(lp: HingeLP, work: Workspace, depth: int) -> None:
    """Any vertex is a valid start, so a stale or overwritten slot only costs pivots."""
    slot = depth % work.saved_depths.size
    if work.saved_depths[slot] == depth:
        assign(lp.vertex.numbers, work.saved_numbers[slot])
        assign(lp.vertex.labels, work.saved_labels[slot])
