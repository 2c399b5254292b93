"""Depth-first search for an x that keeps every VaR within its budget of exceedances.

Each node decides one scenario, discarded (it may exceed, and its mass is spent) or enforced,
or splits the range of an integer variable. A node closes when the hinge LP, with the big-Ms
tightened for that node, shows that some budget cannot be kept. The path is all the state that a
proof needs, so a subtree search can stop and resume anywhere.
"""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.branching import NO_BRANCH, choose_branching
from bnc.kernels.decisions import (
    CANDIDATE,
    CLOSED,
    DEPTH,
    NODES,
    PAUSED,
    PENDING,
    WORK,
    WORK_AT_NODE,
    WORK_LIMIT,
    Path,
    backtrack,
    descend,
)
from bnc.kernels.hinge_lp import EFFORT, HingeLP
from bnc.kernels.jit import as_int64, inlined, kernel, subroutine
from bnc.kernels.node_lp import (
    OPEN,
    PRUNED,
    UNFINISHED,
    FeasibilityProblem,
    Node,
    bound_node,
    enter_node,
    hard_weight,
    is_broken,
    weigh_rows,
)
from bnc.kernels.proof_log import BRANCH, CLOSE, is_full, is_on, log_multipliers, log_step
from bnc.kernels.tightening import tighten
from bnc.kernels.vectors import assign
from bnc.kernels.working_set import (
    admit_violated,
    evaluate_unweighted,
    evaluate_working_set,
    renew_working_set,
)

_STACK_BYTES = 16e6
_DEEPEST_STACK = 128
_ROW_EFFORT = 100  # of a node's own passes over the rows


class Stack(NamedTuple):
    """The big-Ms and LP vertices of the parents of the pending siblings, shallowest first.

    Each parent is an ancestor of the later ones, so its big-Ms hold for them too. When the stack
    is full, its last entry stands in for the deeper ones.
    """

    big_m: Floats
    vertices: Floats  # a ring, as any vertex is a valid start


def new_stack(problem: FeasibilityProblem, lp: HingeLP) -> Stack:
    """Make a stack that is as deep as its memory allows."""

    def capacity(array: Floats) -> int:
        return int(np.clip(_STACK_BYTES / (array.nbytes + 1), 1, _DEEPEST_STACK))

    big_m = np.empty((capacity(problem.big_m), problem.big_m.size))
    return Stack(big_m, np.tile(lp.vertex, (capacity(lp.vertex), 1)))


@kernel
def search_subtree(
    problem: FeasibilityProblem, lp: HingeLP, node: Node, stack: Stack, path: Path
) -> int:
    """Search the node at the end of `path`, then the siblings pending along it.

    The big-Ms of `node` and `stack` must hold for those. CLOSED: none of them holds a solution.
    PAUSED: the work limit is reached, or the path or the log is full. CANDIDATE: the LP's vertex
    looks like a solution. In the last two cases `path` holds what is still open.
    """
    counters = path.counters
    while counters[WORK] < counters[WORK_LIMIT] and counters[DEPTH] < path.codes.size:
        if is_full(node.log, lp):
            break
        verdict = PRUNED
        code = NO_BRANCH
        start = lp.counters[EFFORT]
        if enter_node(problem, lp, node, path):
            verdict, code = _examine(problem, lp, node, path)
        elif is_on(node.log):
            log_step(node.log, as_int64(CLOSE), _first_overspent(node))
        effort = lp.counters[EFFORT] - start + _ROW_EFFORT * (lp.limits.size + 10)
        counters[WORK] += effort
        counters[WORK_AT_NODE] += effort
        if verdict == UNFINISHED:
            return PAUSED
        counters[NODES] += 1
        counters[WORK_AT_NODE] = 0
        if verdict == PRUNED:
            if backtrack(path) < 0:
                return CLOSED
            pending = _count_pending(path)
            assign(node.big_m, stack.big_m[min(pending, len(stack.big_m) - 1)])
            assign(lp.vertex, stack.vertices[pending % len(stack.vertices)])
        elif code == NO_BRANCH:
            return CANDIDATE
        else:
            pending = _count_pending(path)
            if pending < len(stack.big_m):
                assign(stack.big_m[pending], node.big_m)
            assign(stack.vertices[pending % len(stack.vertices)], lp.vertex)
            descend(path, code)
            if is_on(node.log):
                log_step(node.log, as_int64(BRANCH), code)
    return PAUSED


@inlined
def _examine(problem: FeasibilityProblem, lp: HingeLP, node: Node, path: Path) -> tuple[int, int]:
    """Try to prune the node by the budgets that its x breaks, and otherwise choose the branching.

    Return the verdict, and the code of the decision to search first or else NO_BRANCH.
    """
    counters = path.counters
    params = node.params
    now = lp.counters[EFFORT]
    began = now - counters[WORK_AT_NODE]  # earlier calls on this node count too
    stalled = counters[WORK_AT_NODE] > params.node_effort + params.stall_effort
    allowed = min(counters[WORK_LIMIT] - counters[WORK], params.stall_effort)
    solving_stop = now + max(allowed, params.node_effort)
    tightening_stop = began + 3 * params.node_effort // 4
    trials_stop = began + params.node_effort

    # `weigh_rows` looks at the residuals of all the rows.
    evaluate_working_set(lp)
    admit_violated(lp)
    evaluate_unweighted(lp)

    for index in range(node.budgets.size):
        node.examined[index] = 0
    budget_index = as_int64(0)
    next_index = budget_index
    while next_index >= 0:
        budget_index = next_index
        budget = node.budgets[budget_index]
        weigh_rows(problem, lp, node, budget_index)
        renew_working_set(lp)
        verdict = bound_node(lp, budget, solving_stop)
        if verdict == OPEN:
            verdict = tighten(problem, lp, node, budget_index, tightening_stop, solving_stop)
        if verdict == PRUNED and is_on(node.log):
            log_step(node.log, as_int64(CLOSE), budget_index)
            log_multipliers(node.log, lp, hard_weight(budget), 0.0)
        if verdict == PRUNED or (verdict == UNFINISHED and not stalled):
            return verdict, NO_BRANCH
        evaluate_unweighted(lp)
        node.examined[budget_index] = 1
        if is_broken(problem, lp, node, budget_index):  # then a longer run would only cost more
            for index in range(budget_index, problem.end_budget[budget_index]):
                node.examined[index] = 1
        next_index = _first_broken(problem, lp, node)

    for index in range(node.budgets.size):
        node.examined[index] = 0
    if is_broken(problem, lp, node, budget_index):
        broken_index = budget_index
    else:
        broken_index = _first_broken(problem, lp, node)
    return OPEN, choose_branching(problem, lp, node, budget_index, broken_index, trials_stop)


@subroutine
def _first_broken(problem: FeasibilityProblem, lp: HingeLP, node: Node) -> int:
    """Return the first budget that x breaks and that is not yet examined, or -1.

    Of one VaR's budgets, the first is that of the shortest run of blocks.
    """
    for index in range(node.budgets.size):
        if not node.examined[index] and is_broken(problem, lp, node, index):
            return index
    return -1


@inlined
def _first_overspent(node: Node) -> int:
    """Return the first budget that the node's discards overspend. There must be one."""
    for index in range(node.budgets.size):
        if node.budgets[index] < 0:
            return index
    return 0


@inlined
def _count_pending(path: Path) -> int:
    """Count the siblings that are pending along `path`. That is the height of the stack."""
    count = 0
    for depth in range(path.counters[DEPTH]):
        count += path.marks[depth] == PENDING
    return count
