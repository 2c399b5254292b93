"""The hinge LP of one node of the subtree search.

With L_r x − T ≤ M_r for every solution, an undecided scenario spends at least
mass · (L_r x − T)⁺ / M_r of its VaR's budget, for any one of its rows r.
"""

from typing import NamedTuple

from bnc.arrays import Floats, Ints
from bnc.kernels.decisions import DEPTH, ENFORCED, Path, integer_decision
from bnc.kernels.hinge_lp import HARD_WEIGHT, TIGHT, HingeLP, refresh
from bnc.kernels.jit import kernel
from bnc.kernels.vectors import assign

UNDECIDED, HARD, FREE = 0, 1, 2  # what a node has made of a scenario's row

_GRID_SLACK = 1e-13


class Question(NamedTuple):
    """The LP's rows are: the live rows of scenarios, in order; two for each integer variable,
    x ≤ · and −x ≤ ·; and then the hard ones."""

    scenario_of: Ints  # (live,)
    first_row: Ints  # (scenarios + 1,) a scenario's live rows start here
    masses: Floats  # (scenarios,) whole numbers
    chance_of: Ints  # (scenarios,) the VaR that a scenario belongs to
    budgets: Floats  # (chances,)
    big_m: Floats  # (live,) positive
    integers: Ints  # variables
    steps: Floats  # (integers,)


class Node(NamedTuple):
    states: Ints  # (live,)
    budgets: Floats  # (chances,) what is left
    ends: Floats  # (2 · integers,) the limits of the integer variables' rows


@kernel
def enter(question: Question, lp: HingeLP, node: Node, path: Path) -> bool:
    """Apply the decisions of `path`. False if they overspend a budget."""
    assign(node.budgets, question.budgets)
    for row in range(node.states.size):
        node.states[row] = UNDECIDED
    for level in range(path.counters[DEPTH]):
        scenario, discarded = path.codes[level], path.marks[level] != ENFORCED
        if scenario >= 0:
            node.budgets[question.chance_of[scenario]] -= question.masses[scenario] * discarded
            for row in range(question.first_row[scenario], question.first_row[scenario + 1]):
                node.states[row] = FREE if discarded else HARD
    for row in range(node.states.size):
        scenario = question.scenario_of[row]
        affordable = question.masses[scenario] <= node.budgets[question.chance_of[scenario]]
        if node.states[row] == UNDECIDED and not affordable:
            node.states[row] = HARD
    if question.integers.size:
        _bound_integers(question, lp, node, path)
    solvent = True
    for left in node.budgets:
        solvent &= left >= 0
    return solvent


@kernel
def _bound_integers(question: Question, lp: HingeLP, node: Node, path: Path) -> None:
    count, ends = question.integers.size, node.ends
    for q in range(count):
        ends[2 * q], ends[2 * q + 1] = (
            lp.upper[question.integers[q]],
            -lp.lower[question.integers[q]],
        )
    for level in range(path.counters[DEPTH]):
        if path.codes[level] < 0:
            q, steps, above = integer_decision(path.codes[level], path.marks[level], count)
            end = lp.lower[question.integers[q]] + (steps + above) * question.steps[q]
            ends[2 * q + above] = min(ends[2 * q + above], -end if above else end)
    moved = False
    for e in range(2 * count):
        row, limit = node.states.size + e, ends[e] + _GRID_SLACK
        lp.relaxed_limits[row] += limit - lp.limits[row]
        lp.limits[row] = limit
        residual = (1 - 2 * (e % 2)) * lp.vertex.x[question.integers[e // 2]] - lp.relaxed_limits[
            row
        ]
        if lp.vertex.sides[row] == TIGHT:
            moved |= abs(residual) > 1e-9
        else:
            lp.vertex.residuals[row] = residual
    if moved:
        refresh(lp)


@kernel
def weigh(question: Question, lp: HingeLP, node: Node, chance: int) -> None:
    """Make the LP's value the least that any x spends of one VaR's budget."""
    hard = HARD_WEIGHT * max(node.budgets[chance], 1.0)
    residuals, chosen = lp.vertex.residuals, -1
    for row in range(node.states.size):
        scenario = question.scenario_of[row]
        lp.weights[row] = hard if node.states[row] == HARD else 0.0
        if node.states[row] != UNDECIDED or question.chance_of[scenario] != chance:
            continue
        if chosen >= question.first_row[scenario]:  # of a scenario's rows, the worst one counts
            if residuals[row] * question.big_m[chosen] <= residuals[chosen] * question.big_m[row]:
                continue
            lp.weights[chosen] = 0.0
        lp.weights[row], chosen = min(question.masses[scenario] / question.big_m[row], hard), row
    for row in range(node.states.size, lp.weights.size):
        lp.weights[row] = hard
