"""The hinge LP of one node of the subtree search.

With L_r x − T ≤ M_r for every solution in the node, an undecided scenario spends at least
mass · (L_r x − T)⁺ / M_r of each of its budgets, for any one of its rows r.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import DEPTH, ENFORCED, Path, integer_decision
from bnc.kernels.hinge_basis import request_factorising
from bnc.kernels.hinge_dual import dual_bound, hinge_sum
from bnc.kernels.hinge_lp import HARD_WEIGHT, RELAXED_LIMITS, RESIDUALS, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import resolve
from bnc.kernels.jit import inlined, subroutine
from bnc.kernels.proof_log import ProofLog, new_proof_log
from bnc.kernels.vectors import assign
from bnc.tolerances import GRID_SLACK

# What a node has made of a scenario's row.
UNDECIDED = 0
HARD = 1  # it must hold
FREE = 2  # its scenario is discarded, so it may exceed

# What its LP says of a node.
OPEN = 0
PRUNED = 1
UNFINISHED = 2  # the effort ran out first

TIE = 1e-13  # a row exceeds only if its residual is above this

_CACHE_BYTES = 32e6
_FIRST_MULTIPLIER = 3.0
_LONGEST_QUEUE = 256


class FeasibilityProblem(NamedTuple):
    """What the subtree search decides: is there an x that keeps within every budget?

    A VaR has one budget, or in a rotation one for each run of blocks, shortest first. The LP's
    rows are: the live rows of scenarios, by VaR and block; two for each integer variable, x ≤ ·
    and −x ≤ ·; and then the hard ones. A row is live if screening has left it able to exceed.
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
    by_row: Floats  # residuals at that optimum
    queue: Ints  # rows or integer variables, best first
    scores: Floats  # of those in the queue


def new_node(
    problem: FeasibilityProblem, lp: HingeLP, params: NodeParams, log_room: int = 0
) -> Node:
    """Make a workspace that stands at the root. It logs steps only if `log_room` is positive."""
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
def enter_node(problem: FeasibilityProblem, lp: HingeLP, node: Node, path: Path) -> bool:
    """Set up the node that the decisions of `path` lead to. Return False if they overspend."""
    assign(node.budgets, problem.budgets)
    for row in range(node.states.size):
        node.states[row] = UNDECIDED
    # Pay for the discarded scenarios.
    for depth in range(path.counters[DEPTH]):
        scenario = path.codes[depth]
        discarded = path.marks[depth] != ENFORCED
        if scenario >= 0:
            first = problem.first_budget[scenario]
            for index in range(first, problem.end_budget[first]):
                node.budgets[index] -= problem.masses[scenario] * discarded
            for row in range(problem.first_row[scenario], problem.end_row[scenario]):
                node.states[row] = FREE if discarded else HARD
    # A run of blocks can spend no more than a longer one of the same VaR.
    for index in range(node.budgets.size - 2, -1, -1):
        if index + 1 < problem.end_budget[index]:
            node.budgets[index] = min(node.budgets[index], node.budgets[index + 1])
    # Enforce the rows that can no longer exceed.
    for row in range(node.states.size):
        scenario = problem.scenario_of[row]
        affordable = problem.masses[scenario] <= node.budgets[problem.first_budget[scenario]]
        may_exceed = affordable and node.big_m[row] > 0
        if node.states[row] == UNDECIDED and not may_exceed:
            node.states[row] = HARD
    _bound_integers(problem, lp, node, path)
    is_within_budgets = True
    for left in node.budgets:
        is_within_budgets &= left >= 0
    return is_within_budgets


@inlined
def _bound_integers(problem: FeasibilityProblem, lp: HingeLP, node: Node, path: Path) -> None:
    """Set the two rows of each integer variable to the range that `path` leaves it."""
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
    """Return the limit of the row which says that integer q is at most, or above, so many steps."""
    end = lp.lower[problem.integers[q]] + (steps + above) * problem.steps[q]
    return (-end if above else end) + GRID_SLACK


@inlined
def set_limit(lp: HingeLP, row: int, limit: float) -> None:
    """Change a row's limit b, and keep the noise that its relaxed limit has."""
    lp.table[RELAXED_LIMITS, lp.slot_of[row]] += limit - lp.limits[row]
    lp.limits[row] = limit


@inlined
def hard_weight(budget: float) -> float:
    """Return a weight so large that the least real violation of its row overspends `budget`."""
    return HARD_WEIGHT * max(budget, 1.0)


@inlined
def residual(lp: HingeLP, row: int) -> float:
    """Return a·x − b for one row, as it was last computed."""
    return lp.table[RESIDUALS, np.uint64(lp.slot_of[row])]


@subroutine
def weigh_rows(problem: FeasibilityProblem, lp: HingeLP, node: Node, budget_index: int) -> None:
    """Set the weights so that the LP's value is a lower bound on what any x spends of one budget.

    Each undecided scenario of the budget gets w = mass / M on one row: that with the largest r/M.
    """
    hard = hard_weight(node.budgets[budget_index])
    weights = lp.table[WEIGHTS]
    chosen = -1  # the last row that got such a weight
    start = problem.budget_rows[budget_index, 0]
    end = problem.budget_rows[budget_index, 1]
    for row in range(node.states.size):
        scenario = problem.scenario_of[row]
        slot = lp.slot_of[row]
        weights[slot] = hard if node.states[row] == HARD else 0.0
        if node.states[row] != UNDECIDED or not start <= row < end:
            continue
        is_same_scenario = chosen >= problem.first_row[scenario]
        if is_same_scenario:
            if residual(lp, row) * node.big_m[chosen] <= residual(lp, chosen) * node.big_m[row]:
                continue
            weights[lp.slot_of[chosen]] = 0.0
        weights[slot] = min(problem.masses[scenario] / node.big_m[row], hard)
        chosen = row
    for row in range(node.states.size, lp.limits.size):
        weights[lp.slot_of[row]] = hard


@subroutine
def bound_node(lp: HingeLP, budget: float, stop: int) -> int:
    """Solve the node's LP, and return PRUNED, OPEN or UNFINISHED.

    Only the recomputed dual bound prunes a node. The primal value says when to try it. If only the
    primal value is over the budget, the inverse may have drifted, so there is a second attempt.
    """
    for attempt in range(2):
        if attempt > 0:
            request_factorising(lp)
        if not resolve(lp, stop):
            return PRUNED if dual_bound(lp) > budget else UNFINISHED
        if hinge_sum(lp) <= budget:
            break
        if dual_bound(lp) > budget:
            return PRUNED
    return OPEN


@subroutine
def is_broken(problem: FeasibilityProblem, lp: HingeLP, node: Node, budget_index: int) -> bool:
    """Tell whether the undecided scenarios that exceed at x overspend this budget."""
    exceeding = 0.0
    last_counted = -1
    for row in range(problem.budget_rows[budget_index, 0], problem.budget_rows[budget_index, 1]):
        exceeds = residual(lp, row) > TIE and node.states[row] == UNDECIDED
        if exceeds and problem.scenario_of[row] != last_counted:
            last_counted = problem.scenario_of[row]
            exceeding += problem.masses[last_counted]
    return exceeding > node.budgets[budget_index]


@inlined
def enqueue(node: Node, count: int, item: int, score: float) -> int:
    """Insert an item among the `count` in `node.queue`, best score first. Return the new count."""
    at = count
    while at > 0 and node.scores[at - 1] < score:
        node.queue[at] = node.queue[at - 1]
        node.scores[at] = node.scores[at - 1]
        at -= 1
    node.queue[at] = item
    node.scores[at] = score
    return min(count + 1, _LONGEST_QUEUE)
