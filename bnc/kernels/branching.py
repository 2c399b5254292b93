"""Strong branching: the split of a node with the largest product of its two sides' gains.

A gain is a rise of the hinge LP's value towards the budget, so scenarios and integer variables
compete on one scale. Trials only choose. They never close a node.
"""

import numpy as np

from bnc.kernels.decisions import integer_code
from bnc.kernels.hinge_dual import hinge_sum
from bnc.kernels.hinge_lp import EFFORT, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import resolve
from bnc.kernels.jit import as_int64, inlined, subroutine
from bnc.kernels.node_lp import (
    TIE,
    UNDECIDED,
    FeasibilityProblem,
    Node,
    enqueue,
    hard_weight,
    integer_limit,
    residual,
    set_limit,
)
from bnc.kernels.vectors import assign

NO_BRANCH = np.iinfo(np.int64).max

_ON_GRID = 1e-9  # an integer variable so near a step counts as on it
_MOST_GAIN = 1.5  # of the gap: a side that closes is not much better for closing by far
# A discard gains the part 1 − r/M of its mass that the LP had not spent, and a little more.
_DISCARD_CREDIT = 1.05


@subroutine
def choose_branching(
    problem: FeasibilityProblem,
    lp: HingeLP,
    node: Node,
    budget_index: int,
    broken_index: int,
    stop: int,
) -> int:
    """Return the code of the decision to search first, or NO_BRANCH if x seems to be a solution.

    The LP has the weights of the budget `budget_index`. `broken_index` is a budget that x breaks,
    or -1. Trials end when the LP's effort reaches `stop`.
    """
    params = node.params
    budget = node.budgets[budget_index]
    spent = hinge_sum(lp)
    assign(node.vertex, lp.vertex)
    # Trials move x, so both queues are made first. The integers wait at the far end.
    integer_count = min(_queue_integers(problem, lp, node), params.integer_trials)
    integers = node.queue[node.queue.size - integer_count :]
    assign(integers, node.queue)
    for row in range(node.states.size):
        node.by_row[row] = residual(lp, row)
    scenario_count = _queue_scenarios(problem, node, broken_index, params.scenario_trials)
    best = problem.scenario_of[node.queue[0]] if scenario_count else NO_BRANCH
    best_score = 0.0
    if broken_index == budget_index:  # the LP cannot show a gain in any other budget
        for row in node.queue[:scenario_count]:
            if lp.counters[EFFORT] >= stop:
                break
            scenario = problem.scenario_of[row]
            unspent = _DISCARD_CREDIT - node.by_row[row] / node.big_m[row]
            gain = _try_enforcing(problem, lp, node, scenario, spent, budget, stop)
            score = gain * problem.masses[scenario] * unspent
            if score > best_score:
                best = scenario
                best_score = score
    for q in integers:
        if lp.counters[EFFORT] < stop or best == NO_BRANCH:
            code, score = _try_splitting(problem, lp, node, q, spent, budget, stop)
            score *= params.integer_bias
            if score > best_score or best == NO_BRANCH:
                best = code
                best_score = score
    return best


@inlined
def _queue_scenarios(problem: FeasibilityProblem, node: Node, budget_index: int, most: int) -> int:
    """Queue a budget's undecided rows that exceed, most promising first, and return their count.

    A row's promise is r · (_DISCARD_CREDIT − r/M), and `node.by_row` must hold the residuals r.
    """
    count = as_int64(0)
    if budget_index < 0:
        return count
    for row in range(problem.budget_rows[budget_index, 0], problem.budget_rows[budget_index, 1]):
        excess = node.by_row[row]
        if excess > TIE and node.states[row] == UNDECIDED:
            score = excess * (_DISCARD_CREDIT - excess / node.big_m[row])
            count = min(enqueue(node, count, row, score), most)
    return count


@inlined
def _queue_integers(problem: FeasibilityProblem, lp: HingeLP, node: Node) -> int:
    """Queue the integer variables that are off their grid, furthest first, and return their count.

    One that can be rounded without breaking a row is rounded instead, in `node.point`.
    """
    count = as_int64(0)
    first_hard = node.states.size + 2 * problem.integers.size
    for row in range(first_hard, lp.limits.size):
        node.by_row[row] = residual(lp, row)
    for q in range(problem.integers.size):
        j = problem.integers[q]
        step = problem.steps[q]
        upper_row = node.states.size + 2 * q
        lower_row = upper_row + 1
        node.point[q] = min(max(lp.x[j], -lp.limits[lower_row]), lp.limits[upper_row])
        fall = (node.point[q] - lp.lower[j]) % step
        rise = step - fall
        distance = min(fall, rise)
        if distance <= _ON_GRID:
            continue
        if not problem.lossless[q]:
            count = enqueue(node, count, q, distance)
        elif _try_shifting(lp, node, j, rise, first_hard):
            node.point[q] += rise
        elif _try_shifting(lp, node, j, -fall, first_hard):
            node.point[q] -= fall
        else:
            # An indicator that cannot be on is the harder to turn off, the more it is used.
            count = enqueue(node, count, q, fall)
    return count


@inlined
def _try_shifting(lp: HingeLP, node: Node, j: int, change: float, first_hard: int) -> bool:
    """Tell whether x_j can change so much without making a hard row broken, or more broken.

    If so, add the change to those rows' residuals in `node.by_row`.
    """
    for row in range(first_hard, lp.limits.size):
        rise = change * lp.rows[row, j]
        if rise > 0 and node.by_row[row] + rise > 0:
            return False
    for row in range(first_hard, lp.limits.size):
        node.by_row[row] += change * lp.rows[row, j]
    return True


@inlined
def _try_enforcing(
    problem: FeasibilityProblem,
    lp: HingeLP,
    node: Node,
    scenario: int,
    spent: float,
    budget: float,
    stop: int,
) -> float:
    """Return the gain from making a scenario's undecided rows hard, and leave the LP as it was."""
    rows = range(problem.first_row[scenario], problem.end_row[scenario])
    weights = lp.table[WEIGHTS]
    weighted_row = -1  # at most one of a scenario's rows has a weight
    former_weight = 0.0
    for row in rows:
        if node.states[row] == UNDECIDED:
            slot = lp.slot_of[row]
            if weights[slot] > 0:
                weighted_row = row
                former_weight = weights[slot]
            weights[slot] = hard_weight(budget)
    gain = _trial_gain(lp, node, spent, budget, stop)
    for row in rows:
        if node.states[row] == UNDECIDED:
            weights[lp.slot_of[row]] = former_weight if row == weighted_row else 0.0
    return gain


@inlined
def _try_splitting(
    problem: FeasibilityProblem,
    lp: HingeLP,
    node: Node,
    q: int,
    spent: float,
    budget: float,
    stop: int,
) -> tuple[int, float]:
    """Try both sides of a split of integer variable q, and leave the LP as it was.

    Return the code of the side that gains less, which is likelier to hold a solution, and the
    product of the two gains.
    """
    steps = int((node.point[q] - lp.lower[problem.integers[q]]) / problem.steps[q])
    least_gain = node.params.least_gain * (budget - spent)
    gain_below = 0.0
    gain_above = 0.0
    for side in range(2):
        above = side == 1
        row = node.states.size + 2 * q + side
        former_limit = lp.limits[row]
        set_limit(lp, row, integer_limit(problem, lp, q, steps, above))
        gain = _trial_gain(lp, node, spent, budget, stop)
        set_limit(lp, row, former_limit)
        if above:
            gain_above = gain
        else:
            gain_below = gain
    code = integer_code(q, problem.integers.size, steps, gain_above < gain_below)
    return code, max(gain_below, least_gain) * max(gain_above, least_gain)


@inlined
def _trial_gain(lp: HingeLP, node: Node, spent: float, budget: float, stop: int) -> float:
    """Solve the changed LP, return how far its value rose above `spent`, and restore the vertex.

    An unfinished trial gains nothing.
    """
    is_solved = resolve(lp, stop)
    gain = hinge_sum(lp) - spent if is_solved else 0.0
    assign(lp.vertex, node.vertex)
    return max(min(gain, _MOST_GAIN * (budget - spent)), 0.0)
