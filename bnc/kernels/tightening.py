"""Smaller big-Ms for one node and all below it.

If row r exceeds by e > 0 in a solution, the other scenarios spend at most K − mass, and their
hinge sum H is no more than what they spend. So for any multiplier λ > 0,

    e ≤ (K − mass − min [H(x) − λ · (L_r x − T)]) / λ.

A smaller M is a larger weight, which raises the node's bound and tightens the next row further.
"""

from bnc.kernels.hinge_dual import dual_bound, hinge_sum
from bnc.kernels.hinge_lp import COST_ROW, EFFORT, RESIDUALS, SIZE, WEIGHTS, HingeLP
from bnc.kernels.hinge_simplex import minimise
from bnc.kernels.jit import inlined, subroutine, whole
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
from bnc.kernels.proof_log import TIGHTEN, is_full, is_on, log_multipliers, log_plain
from bnc.kernels.vectors import assign
from bnc.kernels.working_set import admit_violated
from bnc.tolerances import ROUNDING

_NEAR = -0.05  # rows with a residual above this fraction of M are tightened
_BATCH = 8  # rows between solves of the node's LP
_WORTH_A_ROUND = 0.3  # the last round's rise of the bound, as a share of the gap still open
_MULTIPLIER_STEP = 1.1
_LEAST_MULTIPLIER = 0.5
_MOST_MULTIPLIER = 50.0


@subroutine
def tighten(
    problem: FeasibilityProblem, lp: HingeLP, node: Node, focus: int, stops: tuple[int, int]
) -> int:
    """From the node's optimum to a new one, with the verdict of `bound_node`.

    `stops` are the efforts at which to give up tightening, and solving the node's LP.
    """
    budget = node.budgets[focus]
    (enough, stop) = stops
    for _ in range(node.params.rounds):
        before = hinge_sum(lp)
        if not is_broken(problem, lp, node, focus):
            break
        count = _queue_near_rows(lp, node)
        for start in range(0, count, _BATCH):
            gap = budget - hinge_sum(lp)
            if lp.counters[EFFORT] >= enough or not gap >= 0:
                return OPEN
            assign(node.vertex, lp.vertex)
            for row in node.queue[start : min(start + _BATCH, count)]:
                if lp.counters[EFFORT] < enough and not is_full(node.log, lp):
                    mass = problem.masses[problem.scenario_of[row]]
                    _tighten_row(lp, node, (row, focus), (mass, gap), enough)
            assign(lp.vertex, node.vertex)
            verdict = bound_node(lp, budget, stop)
            if verdict != OPEN:
                return verdict
        if hinge_sum(lp) - before <= _WORTH_A_ROUND * (budget - hinge_sum(lp)):
            break
    return OPEN


@inlined
def _queue_near_rows(lp: HingeLP, node: Node) -> int:
    """Only rows with a weight: then no other row of the same scenario spends anything in H."""
    count = whole(0)
    for slot in range(lp.counters[SIZE]):
        row = lp.row_at[slot]
        if row < node.states.size and node.states[row] == UNDECIDED and lp.table[WEIGHTS, slot] > 0:
            ratio = lp.table[RESIDUALS, slot] / node.big_m[row]
            if ratio >= _NEAR:
                count = enqueue(node, count, row, ratio)
    return count


@inlined
def _tighten_row(
    lp: HingeLP, node: Node, places: tuple[int, int], amounts: tuple[float, float], stop: int
) -> None:
    (row, focus) = places
    (mass, gap) = amounts
    budget = node.budgets[focus]
    ring = row % node.row_vertex_owners.size
    if node.row_vertex_owners[ring] == row:
        assign(lp.vertex, node.row_vertices[ring])
    cost_multiplier = node.multipliers[row] * (gap + 0.5 * mass) / node.big_m[row]
    lp.table[WEIGHTS, lp.slot_of[row]] = 0.0
    lp.counters[COST_ROW] = row
    lp.cost_multiplier[0] = cost_multiplier
    minimise(lp, stop)
    excess = (budget - mass - dual_bound(lp)) / cost_multiplier
    excess += 4 * ROUNDING * abs(excess)
    if excess < node.big_m[row]:
        node.big_m[row] = max(excess, 0.0)
        if is_on(node.log):  # a proof stores limit + M, so M must be just what that gives back
            node.big_m[row] = (node.big_m[row] + lp.limits[row]) - lp.limits[row]
            log_plain(node.log, whole(TIGHTEN), focus)
            log_multipliers(node.log, lp, hard_weight(budget), node.big_m[row])
    lp.cost_multiplier[0] = 0.0
    if node.big_m[row] == 0:
        node.states[row] = HARD
    # The best multiplier is the one at which H is just K − mass.
    step = 1 / _MULTIPLIER_STEP if hinge_sum(lp) > budget - mass else _MULTIPLIER_STEP
    node.multipliers[row] = min(
        max(node.multipliers[row] * step, _LEAST_MULTIPLIER), _MOST_MULTIPLIER
    )
    lp.table[WEIGHTS, lp.slot_of[row]] = min(mass / node.big_m[row], hard_weight(budget))
    admit_violated(lp)
    assign(node.row_vertices[ring], lp.vertex)
    node.row_vertex_owners[ring] = row
    lp.counters[EFFORT] += 2 * lp.vertex.size
