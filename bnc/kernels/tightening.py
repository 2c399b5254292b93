"""Smaller big-Ms for one node and all below it.

If row r exceeds by e > 0 in a solution, the other scenarios spend at most K − mass, and their
hinge sum H is no more than what they spend. So for any multiplier λ > 0,

    e ≤ (K − mass − min [H(x) − λ · (L_r x − T)]) / λ.

A smaller M is a larger weight, which raises the node's bound and tightens the next row further.
"""

from bnc.kernels.hinge_dual import dual_bound, hinge_sum
from bnc.kernels.hinge_lp import COST_ROW, EFFORT, RESIDUALS, SIZE, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import minimise
from bnc.kernels.jit import as_int64, inlined, subroutine
from bnc.kernels.node_lp import (
    HARD,
    OPEN,
    UNDECIDED,
    FeasibilityProblem,
    Node,
    bound_node,
    enqueue,
    hard_weight,
    is_broken,
)
from bnc.kernels.proof_log import TIGHTEN, is_full, is_on, log_multipliers, log_step
from bnc.kernels.vectors import assign
from bnc.kernels.working_set import admit_violated
from bnc.tolerances import ROUNDING

_NEAR = -0.05  # rows with a residual above this fraction of M are tightened
_BATCH = 8  # rows between solves of the node's LP
_WORTH_A_ROUND = 0.3  # the last round's rise of the bound, as a share of the gap still open
# A row's multiplier is in units of gap / M, and changes by one step each time that it is used.
_MULTIPLIER_STEP = 1.1
_LEAST_MULTIPLIER = 0.5
_MOST_MULTIPLIER = 50.0


@subroutine
def tighten(
    problem: FeasibilityProblem,
    lp: HingeLP,
    node: Node,
    budget_index: int,
    tightening_stop: int,
    solving_stop: int,
) -> int:
    """Tighten the rows near the node's optimum, in rounds, and return `bound_node`'s last verdict.

    The LP must stand at its optimum. Tightening ends when EFFORT reaches `tightening_stop`, and a
    solve of the node's LP when it reaches `solving_stop`.
    """
    budget = node.budgets[budget_index]
    for _ in range(node.params.rounds):
        before = hinge_sum(lp)
        if not is_broken(problem, lp, node, budget_index):
            break
        count = _queue_near_rows(lp, node)
        for start in range(0, count, _BATCH):
            gap = budget - hinge_sum(lp)
            has_gap = gap >= 0  # false for NaN too
            if lp.counters[EFFORT] >= tightening_stop or not has_gap:
                return OPEN
            assign(node.vertex, lp.vertex)
            for row in node.queue[start : min(start + _BATCH, count)]:
                if lp.counters[EFFORT] < tightening_stop and not is_full(node.log, lp):
                    mass = problem.masses[problem.scenario_of[row]]
                    _tighten_row(lp, node, row, budget_index, mass, gap, tightening_stop)
            assign(lp.vertex, node.vertex)
            verdict = bound_node(lp, budget, solving_stop)
            if verdict != OPEN:
                return verdict
        after = hinge_sum(lp)
        if after - before <= _WORTH_A_ROUND * (budget - after):
            break
    return OPEN


@inlined
def _queue_near_rows(lp: HingeLP, node: Node) -> int:
    """Queue the undecided rows that exceed or nearly do, largest r/M first. Return their count.

    Only rows with a weight qualify: then no other row of the same scenario spends anything in H.
    """
    count = as_int64(0)
    for slot in range(lp.counters[SIZE]):
        row = lp.row_at[slot]
        is_undecided = row < node.states.size and node.states[row] == UNDECIDED
        if is_undecided and lp.table[WEIGHTS, slot] > 0:
            ratio = lp.table[RESIDUALS, slot] / node.big_m[row]
            if ratio >= _NEAR:
                count = enqueue(node, count, row, ratio)
    return count


@inlined
def _tighten_row(
    lp: HingeLP, node: Node, row: int, budget_index: int, mass: float, gap: float, stop: int
) -> None:
    """Lower one row's big-M by the module's formula, and give the row the weight that follows.

    `mass` is that of its scenario, and `gap` is the budget less the value of the node's LP.
    """
    budget = node.budgets[budget_index]
    cache_slot = row % node.row_vertex_owners.size
    if node.row_vertex_owners[cache_slot] == row:
        assign(lp.vertex, node.row_vertices[cache_slot])

    # Minimise H(x) − λ · (L_r x − T), with the row itself left out of H.
    cost_multiplier = node.multipliers[row] * (gap + 0.5 * mass) / node.big_m[row]
    lp.table[WEIGHTS, lp.slot_of[row]] = 0.0
    lp.counters[COST_ROW] = row
    lp.cost_multiplier[0] = cost_multiplier
    minimise(lp, stop)
    excess = (budget - mass - dual_bound(lp)) / cost_multiplier
    excess += 4 * ROUNDING * abs(excess)
    if excess < node.big_m[row]:
        node.big_m[row] = max(excess, 0.0)
        if is_on(node.log):
            # A proof stores limit + M, so M must be just what that gives back.
            node.big_m[row] = (node.big_m[row] + lp.limits[row]) - lp.limits[row]
            log_step(node.log, as_int64(TIGHTEN), budget_index)
            log_multipliers(node.log, lp, hard_weight(budget), node.big_m[row])
    lp.cost_multiplier[0] = 0.0
    if node.big_m[row] == 0:
        node.states[row] = HARD

    # For next time, step towards the best multiplier: the one at which H is just K − mass.
    was_too_large = hinge_sum(lp) > budget - mass
    step = 1 / _MULTIPLIER_STEP if was_too_large else _MULTIPLIER_STEP
    stepped = node.multipliers[row] * step
    node.multipliers[row] = min(max(stepped, _LEAST_MULTIPLIER), _MOST_MULTIPLIER)

    lp.table[WEIGHTS, lp.slot_of[row]] = min(mass / node.big_m[row], hard_weight(budget))
    admit_violated(lp)
    assign(node.row_vertices[cache_slot], lp.vertex)
    node.row_vertex_owners[cache_slot] = row
    lp.counters[EFFORT] += 2 * lp.vertex.size
