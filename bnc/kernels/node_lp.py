"""The hinge LP of one node of the subtree search.

With L_r x − T ≤ M_r for every solution in the node, an undecided scenario spends at least
mass · (L_r x − T)⁺ / M_r of each of its budgets, for any one of its rows r.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import DEPTH, ENFORCED, Path, integer_decision
from bnc.kernels.hinge_dual import dual_bound, hinge_sum
from bnc.kernels.hinge_lp import HARD_WEIGHT, RELAXED_LIMITS, RESIDUALS, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import resolve
from bnc.kernels.jit import inlined, subroutine
from bnc.kernels.proof_log import ProofLog, new_proof_log
from bnc.kernels.vectors import assign
from bnc.tolerances import GRID_SLACK

# what a node has made of a scenario's row
UNDECIDED = 0
HARD = 1
FREE = 2
OPEN, PRUNED, UNFINISHED = range(3)  # what its LP says of a node
TIE = 1e-13

_CACHE_BYTES = 32e6
_FIRST_MULTIPLIER = 3.0
_LONGEST_QUEUE = 256


class FeasibilityProblem(NamedTuple):
    """What the subtree search decides: is there an x that keeps within every budget?

    A VaR has one budget, or in a rotation one for each run of blocks, shortest first. The LP's
    rows are: the live rows of scenarios, by VaR and block; two for each integer variable, x ≤ ·
    and −x ≤ ·; and then the hard ones.
    """

    scenario_of: Ints  # (live,)
    first_row: Ints  # (scenarios,) a scenario's live rows start here
    end_row: Ints  # (scenarios,) and end before this
    masses: Floats  # (scenarios,) whole numbers
    first_budget: Ints  # (scenarios,) a scenario spends from this one, and its VaR's later ones
    budgets: Floats
    end_budget: Ints  # (budgets,) where those of the next VaR start
    budget_rows: Ints  # (budgets, 2) the start and end of the live rows that spend from each
    big_m: Floats  # (live,) positive
    integers: Ints  # variables
    steps: Floats  # (integers,)
    lossless: NDArray[np.bool_]  # (integers,) in no scenario's row, as an indicator is


class NodeParams(NamedTuple):
    """How much effort a node gets. These shape the tree, and never its validity."""

    node_effort: int  # the most that a node may spend on tightening and trials
    stall_effort: int  # an LP that takes more than this is used as it stands
    rounds: int = 5  # of tightening
    scenario_trials: int = 8
    integer_trials: int = 6
    integer_bias: float = 4.0  # a narrower range also tightens big-Ms, which no trial shows
    least_gain: float = 0.02  # of the gap: what a side is worth even if its bound does not move


class Node(NamedTuple):
    """The state of the node that is being searched, with one thread's workspace."""

    states: Ints  # (live,)
    big_m: Floats  # (live,) they hold for every solution in the node; 0 makes a row hard
    budgets: Floats  # what is left of each
    point: Floats  # (integers,) their values at x, rounded where that breaks nothing
    params: NodeParams
    log: ProofLog
    # Caches, which shape the tree but do not bear on its validity.
    multipliers: Floats  # (live,) each row's multiplier for tightening, in units of gap / M
    row_vertices: Floats  # a ring: where a row's last tightening ended
    row_vertex_owners: Ints
    # Scratch.
    examined: Ints  # (budgets,) whether the node has no more to gain from each
    vertex: Floats  # the LP's optimum, while the LP is used for something else
    by_row: Floats
    queue: Ints
    scores: Floats


def new_node(
    problem: FeasibilityProblem, lp: HingeLP, params: NodeParams, log_room: int = 0
) -> Node:
    live = problem.big_m.size
    slots = max(min(int(_CACHE_BYTES / lp.vertex.nbytes), live), 1)
    return Node(
        states=np.zeros(live, dtype=np.int64),
        big_m=problem.big_m.copy(),
        budgets=problem.budgets.copy(),
        point=np.zeros(problem.integers.size),
        params=params,
        log=new_proof_log(log_room),
        multipliers=np.full(live, _FIRST_MULTIPLIER),
        row_vertices=np.empty((slots, lp.vertex.size)),
        row_vertex_owners=np.full(slots, -1),
        examined=np.zeros(problem.budgets.size, dtype=np.int64),
        vertex=lp.vertex.copy(),
        by_row=np.zeros(lp.limits.size),
        queue=np.zeros(_LONGEST_QUEUE + 1, dtype=np.int64),
        scores=np.zeros(_LONGEST_QUEUE + 1),
    )


@subroutine
def enter(problem: FeasibilityProblem, lp: HingeLP, node: Node, path: Path) -> bool:
    """Apply the decisions of `path`. False if they overspend a budget."""
    assign(node.budgets, problem.budgets)
    for row in range(node.states.size):
        node.states[row] = UNDECIDED
    for depth in range(path.counters[DEPTH]):
        scenario = path.codes[depth]
        discarded = path.marks[depth] != ENFORCED
        if scenario >= 0:
            first = problem.first_budget[scenario]
            for budget in range(first, problem.end_budget[first]):
                node.budgets[budget] -= problem.masses[scenario] * discarded
            for row in range(problem.first_row[scenario], problem.end_row[scenario]):
                node.states[row] = FREE if discarded else HARD
    for budget in range(node.budgets.size - 2, -1, -1):
        if budget + 1 < problem.end_budget[budget]:  # a run can spend no more than a longer one
            node.budgets[budget] = min(node.budgets[budget], node.budgets[budget + 1])
    for row in range(node.states.size):
        scenario = problem.scenario_of[row]
        affordable = problem.masses[scenario] <= node.budgets[problem.first_budget[scenario]]
        if node.states[row] == UNDECIDED and not (affordable and node.big_m[row] > 0):
            node.states[row] = HARD
    _bound_integers(problem, lp, node, path)
    solvent = True
    for left in node.budgets:
        solvent &= left >= 0
    return solvent


@inlined
def _bound_integers(problem: FeasibilityProblem, lp: HingeLP, node: Node, path: Path) -> None:
    count = problem.integers.size
    first = node.states.size
    for q in range(count):
        set_limit(lp, first + 2 * q, lp.upper[problem.integers[q]] + GRID_SLACK)
        set_limit(lp, first + 2 * q + 1, GRID_SLACK - lp.lower[problem.integers[q]])
    for depth in range(path.counters[DEPTH]):
        if path.codes[depth] < 0:
            q, steps, above = integer_decision(path.codes[depth], path.marks[depth], count)
            row = first + 2 * q + above
            set_limit(lp, row, min(lp.limits[row], integer_limit(problem, lp, q, steps, above)))


@inlined
def integer_limit(
    problem: FeasibilityProblem, lp: HingeLP, q: int, steps: int, above: bool
) -> float:
    """The limit of the row which says that integer q is at most, or above, so many steps."""
    end = lp.lower[problem.integers[q]] + (steps + above) * problem.steps[q]
    return (-end if above else end) + GRID_SLACK


@inlined
def set_limit(lp: HingeLP, row: int, limit: float) -> None:
    lp.table[RELAXED_LIMITS, lp.slot_of[row]] += limit - lp.limits[row]
    lp.limits[row] = limit


@inlined
def hard_weight(budget: float) -> float:
    return HARD_WEIGHT * max(budget, 1.0)


@inlined
def residual(lp: HingeLP, row: int) -> float:
    return lp.table[RESIDUALS, np.uint64(lp.slot_of[row])]


@subroutine
def weigh(problem: FeasibilityProblem, lp: HingeLP, node: Node, budget: int) -> None:
    """Make the LP's value the least that any x spends of one budget."""
    hard = hard_weight(node.budgets[budget])
    weights = lp.table[WEIGHTS]
    chosen = -1
    start = problem.budget_rows[budget, 0]
    end = problem.budget_rows[budget, 1]
    for row in range(node.states.size):
        scenario = problem.scenario_of[row]
        slot = lp.slot_of[row]
        weights[slot] = hard if node.states[row] == HARD else 0.0
        if node.states[row] != UNDECIDED or not start <= row < end:
            continue
        if chosen >= problem.first_row[scenario]:  # of a scenario's rows, the worst one counts
            if residual(lp, row) * node.big_m[chosen] <= residual(lp, chosen) * node.big_m[row]:
                continue
            weights[lp.slot_of[chosen]] = 0.0
        weights[slot] = min(problem.masses[scenario] / node.big_m[row], hard)
        chosen = row
    for row in range(node.states.size, lp.limits.size):
        weights[lp.slot_of[row]] = hard


@subroutine
def bound_node(lp: HingeLP, budget: float, stop: int) -> int:
    """Only the recomputed dual bound closes a node. The primal value says when to try it."""
    for attempt in range(2):
        if attempt:
            lp.vertex[-1] = np.inf  # have the inverse computed afresh
        if not resolve(lp, stop):
            return PRUNED if dual_bound(lp) > budget else UNFINISHED
        if hinge_sum(lp) <= budget:
            break
        if dual_bound(lp) > budget:
            return PRUNED
    return OPEN


@subroutine
def is_broken(problem: FeasibilityProblem, lp: HingeLP, node: Node, budget: int) -> bool:
    """Whether the undecided scenarios that exceed at x overspend this budget."""
    exceeding = 0.0
    counted = -1
    for row in range(problem.budget_rows[budget, 0], problem.budget_rows[budget, 1]):
        exceeds = residual(lp, row) > TIE and node.states[row] == UNDECIDED
        if exceeds and problem.scenario_of[row] != counted:
            counted = problem.scenario_of[row]
            exceeding += problem.masses[counted]
    return exceeding > node.budgets[budget]


@inlined
def enqueue(node: Node, count: int, item: int, score: float) -> int:
    """Keep the items of highest score in `node.queue`, best first. Returns their new count."""
    at = count
    while at > 0 and node.scores[at - 1] < score:
        node.queue[at], node.scores[at] = node.queue[at - 1], node.scores[at - 1]
        at -= 1
    node.queue[at] = item
    node.scores[at] = score
    return min(count + 1, _LONGEST_QUEUE)
