"""Strong branching: the split of a node with the largest product of its two sides' gains.

A gain is a rise of the hinge LP's value towards the budget, so scenarios and integer variables
compete on one scale. Trials only choose. They never close a node.
"""

import numpy as np

from bnc.kernels.decisions import integer_code
from bnc.kernels.hinge_dual import hinge_sum
from bnc.kernels.hinge_lp import EFFORT, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import resolve
from bnc.kernels.jit import inlined, subroutine, whole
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

_OFF_GRID = 1e-9
_MOST_GAIN = 1.5  # of the gap: a side that closes is not much better for closing by far
_FULL = 1.05  # a discard gains the part of its mass that the LP had not spent, and a little


@subroutine
def choose(
    problem: FeasibilityProblem, lp: HingeLP, node: Node, budgets: tuple[int, int], stop: int
) -> int:
    """The code of the decision to search first, or NO_BRANCH if x seems to be a solution.

    `budgets` are the one that the LP is weighed for, and one that x breaks or else -1.
    """
    (focus, broken) = budgets
    params = node.params
    budget = node.budgets[focus]
    spent = hinge_sum(lp)
    assign(node.vertex, lp.vertex)
    integers = min(_queue_integers(problem, lp, node), params.integer_trials)
    # Trials move x, so both queues are made first. The integers wait at the far end.
    waiting = node.queue[node.queue.size - integers :]
    assign(waiting, node.queue)
    for row in range(node.states.size):
        node.by_row[row] = residual(lp, row)
    scenarios = _queue_scenarios(problem, node, broken, params.scenario_trials)
    best = problem.scenario_of[node.queue[0]] if scenarios else NO_BRANCH
    best_score = 0.0
    for row in node.queue[: scenarios if broken == focus else 0]:
        if lp.counters[EFFORT] < stop:
            scenario = problem.scenario_of[row]
            unspent = _FULL - node.by_row[row] / node.big_m[row]
            gain = _try_enforcing(problem, lp, node, scenario, (spent, budget), stop)
            score = gain * problem.masses[scenario] * unspent
            if score > best_score:
                best = scenario
                best_score = score
    for q in waiting:
        if lp.counters[EFFORT] < stop or best == NO_BRANCH:
            code, score = _try_splitting(problem, lp, node, q, (spent, budget), stop)
            if score * params.integer_bias > best_score or best == NO_BRANCH:
                best = code
                best_score = score * params.integer_bias
    return best


@inlined
def _queue_scenarios(problem: FeasibilityProblem, node: Node, budget: int, most: int) -> int:
    """The exceeding rows of this budget, by r · (1.05 − r/M). Their r are in `node.by_row`."""
    count = whole(0)
    if budget < 0:
        return count
    for row in range(problem.budget_rows[budget, 0], problem.budget_rows[budget, 1]):
        excess = node.by_row[row]
        if excess > TIE and node.states[row] == UNDECIDED:
            score = excess * (_FULL - excess / node.big_m[row])
            count = min(enqueue(node, count, row, score), most)
    return count


@inlined
def _queue_integers(problem: FeasibilityProblem, lp: HingeLP, node: Node) -> int:
    """Those off their grid, furthest first, but for the ones that can simply be rounded."""
    count = whole(0)
    first_hard = node.states.size + 2 * problem.integers.size
    for row in range(first_hard, lp.limits.size):
        node.by_row[row] = residual(lp, row)
    for q in range(problem.integers.size):
        j = problem.integers[q]
        step = problem.steps[q]
        row = node.states.size + 2 * q
        node.point[q] = min(max(lp.x[j], -lp.limits[row + 1]), lp.limits[row])
        fall = (node.point[q] - lp.lower[j]) % step
        if min(fall, step - fall) <= _OFF_GRID:
            continue
        if problem.lossless[q] and _shift(lp, node, j, step - fall, first_hard):
            node.point[q] += step - fall
        elif problem.lossless[q] and _shift(lp, node, j, -fall, first_hard):
            node.point[q] -= fall
        else:
            # An indicator that cannot be on is the harder to turn off, the more it is used.
            count = enqueue(node, count, q, fall if problem.lossless[q] else min(fall, step - fall))
    return count


@inlined
def _shift(lp: HingeLP, node: Node, j: int, change: float, first_hard: int) -> bool:
    """Add a change of x_j to the hard rows' residuals in `node.by_row`, if they all still hold."""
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
    values: tuple[float, float],
    stop: int,
) -> float:
    """The gain from making the scenario's undecided rows hard. At most one of them had a weight."""
    rows = range(problem.first_row[scenario], problem.end_row[scenario])
    weights = lp.table[WEIGHTS]
    weighed = -1
    weight = 0.0
    for row in rows:
        if node.states[row] == UNDECIDED:
            if weights[lp.slot_of[row]] > 0:
                weighed = row
                weight = weights[lp.slot_of[row]]
            weights[lp.slot_of[row]] = hard_weight(values[1])
    gain = _gain(lp, node, values, stop)
    for row in rows:
        if node.states[row] == UNDECIDED:
            weights[lp.slot_of[row]] = weight if row == weighed else 0.0
    return gain


@inlined
def _try_splitting(
    problem: FeasibilityProblem,
    lp: HingeLP,
    node: Node,
    q: int,
    values: tuple[float, float],
    stop: int,
) -> tuple[int, float]:
    """The code of the side that gains less, which is likelier to hold a solution, and a score."""
    steps = int((node.point[q] - lp.lower[problem.integers[q]]) / problem.steps[q])
    least = node.params.least_gain * (values[1] - values[0])
    down = 0.0
    up = 0.0
    for side in range(2):
        row = node.states.size + 2 * q + side
        limit = lp.limits[row]
        set_limit(lp, row, integer_limit(problem, lp, q, steps, side == 1))
        down = up
        up = _gain(lp, node, values, stop)
        set_limit(lp, row, limit)
    code = integer_code(q, problem.integers.size, steps, up < down)
    return code, max(down, least) * max(up, least)


@inlined
def _gain(lp: HingeLP, node: Node, values: tuple[float, float], stop: int) -> float:
    """Solve the changed LP, and go back to the node's vertex. An unfinished trial gains nothing."""
    spent, budget = values
    gain = hinge_sum(lp) - spent if resolve(lp, stop) else 0.0
    assign(lp.vertex, node.vertex)
    return max(min(gain, _MOST_GAIN * (budget - spent)), 0.0)
