"""Records the steps of a subtree search, and later finds those that its proof needs."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.kernels.hinge_lp import COST_ROW, SIZE, WEIGHTS, HingeLP
from bnc.kernels.jit import inlined, kernel, subroutine
from bnc.proof_steps import Kind

# The kinds of step, as the plain integers that kernels work with.
CLOSE = Kind.CLOSE.value
TIGHTEN = Kind.TIGHTEN.value
BRANCH = Kind.BRANCH_ON_SCENARIO.value  # a kernel logs any branching so, with its decision's code
LAST_BRANCH = Kind.BRANCH_UP.value
TARGET = Kind.TARGET.value
ROTATION = Kind.ROTATION.value

# The lines of `Steps.heads`.
KIND = 0
SUBJECT = 1  # the budget, decision or row that the step is about
FULL_COUNT = 2  # its entries in `Steps.full`
ROW_COUNT = 3  # and in `Steps.rows`

# The entries of `ProofLog.used`, which count what is in `values`, `full` and `rows`.
STEPS = 0
FULL_ROWS = 1
ROWS = 2

_ROWS_PER_STEP = 8  # a log has room for one step to so many rows
# In a set of rows, row r is bit r & _BIT_MASK of word r >> _WORD_SHIFT.
_WORD_SHIFT = 6
_BIT_MASK = 63


class Steps(NamedTuple):
    """Steps as arrays, with the rows of each after those of the one before."""

    heads: Ints  # (4, steps)
    values: Floats  # (steps,) such as a tightened big-M, or a target
    full: Ints  # rows whose multiplier is mass / M
    rows: Ints  # the others. A tightened row comes last
    multipliers: Floats  # of `rows`


class ProofLog(NamedTuple):
    """Room for steps, and how much of it is used. With no room at all, nothing is logged."""

    steps: Steps
    used: Ints


def new_proof_log(room: int) -> ProofLog:
    """Make an empty log, whose steps may name about `room` rows in all."""
    step_count = room // _ROWS_PER_STEP
    steps = Steps(
        heads=np.empty((4, step_count), dtype=np.int64),
        values=np.empty(step_count),
        full=np.empty(room, dtype=np.int64),
        rows=np.empty(room, dtype=np.int64),
        multipliers=np.empty(room),
    )
    return ProofLog(steps, used=np.zeros(3, dtype=np.int64))


@inlined
def is_on(log: ProofLog) -> bool:
    """Tell whether the search is to log its steps."""
    return log.steps.values.size > 0


@inlined
def is_full(log: ProofLog, lp: HingeLP) -> bool:
    """Tell whether the log lacks room for a tightening and for the step that ends the node."""
    rows_needed = max(log.used[FULL_ROWS], log.used[ROWS]) + 2 * (lp.limits.size + 1)
    steps_needed = log.used[STEPS] + 2
    lacks_room = rows_needed > log.steps.rows.size or steps_needed > log.steps.values.size
    return is_on(log) and lacks_room


@subroutine
def log_step(log: ProofLog, kind: int, subject: int) -> None:
    """Add a step to the log. It has no rows, unless `log_multipliers` then gives it some."""
    step = log.used[STEPS]
    heads = log.steps.heads
    heads[KIND, step] = kind
    heads[SUBJECT, step] = subject
    heads[FULL_COUNT, step] = 0
    heads[ROW_COUNT, step] = 0
    log.steps.values[step] = 0.0
    log.used[STEPS] += 1


@subroutine
def log_multipliers(log: ProofLog, lp: HingeLP, hard: float, value: float) -> None:
    """Give the last step its `value`, and the multipliers of the last `dual_bound`.

    A multiplier that is its row's full weight is not stored, as the checker can work it out.
    That does not go for a hard row, whose weight is `hard`.
    """
    steps = log.steps
    full = log.used[FULL_ROWS]
    rows = log.used[ROWS]
    for slot in range(lp.counters[SIZE]):
        multiplier = lp.rates[slot]
        if multiplier > 0 and multiplier == lp.table[WEIGHTS, slot] and multiplier < hard:
            steps.full[full] = lp.row_at[slot]
            full += 1
        elif multiplier > 0:
            steps.rows[rows] = lp.row_at[slot]
            steps.multipliers[rows] = multiplier
            rows += 1
    if lp.cost_multiplier[0] != 0:
        steps.rows[rows] = lp.counters[COST_ROW]
        steps.multipliers[rows] = lp.cost_multiplier[0]
        rows += 1
    step = log.used[STEPS] - 1
    steps.heads[FULL_COUNT, step] = full - log.used[FULL_ROWS]
    steps.heads[ROW_COUNT, step] = rows - log.used[ROWS]
    steps.values[step] = value
    log.used[FULL_ROWS] = full
    log.used[ROWS] = rows


@kernel
def mark_used(steps: Steps, needed: Ints, top: int, kept: Flags) -> int:
    """Go through steps backwards, and mark as `kept` those that a later kept step rests on.

    `needed` is a stack of sets of rows, as bits: for each subtree that has been passed but not yet
    its parent, the rows whose bounds it uses. Set 0 is for all the trees. Return the new `top`.
    """
    full_end = steps.full.size
    end = steps.rows.size
    for step in range(steps.values.size - 1, -1, -1):
        kind = steps.heads[KIND, step]
        full_start = full_end - steps.heads[FULL_COUNT, step]
        start = end - steps.heads[ROW_COUNT, step]
        has_two_subtrees = BRANCH <= kind <= LAST_BRANCH or kind == ROTATION
        kept[step] = True
        if kind == CLOSE:
            top += 1
            for word in range(needed.shape[1]):
                needed[top, word] = 0
        elif has_two_subtrees:
            top -= 1
            for word in range(needed.shape[1]):
                needed[top, word] |= needed[top + 1, word]
        elif kind != TARGET:  # the step bounds one row, and is kept only if that is needed
            row = steps.rows[end - 1] if kind == TIGHTEN else steps.heads[SUBJECT, step]
            word = row >> _WORD_SHIFT
            bit = 1 << (row & _BIT_MASK)
            kept[step] = needed[top, word] & bit != 0
            needed[top, word] &= ~bit
        uses_bounds = kind <= TIGHTEN  # CLOSE or TIGHTEN
        if kept[step] and uses_bounds:
            used_end = end - 1 if kind == TIGHTEN else end  # without the tightened row itself
            _add_to_set(needed[top], steps.full[full_start:full_end])
            _add_to_set(needed[top], steps.rows[start:used_end])
        full_end = full_start
        end = start
    return top


@inlined
def _add_to_set(bits: Ints, rows: Ints) -> None:
    """Add `rows` to the set whose words are `bits`."""
    for row in rows:
        bits[row >> _WORD_SHIFT] |= 1 << (row & _BIT_MASK)
