"""Records the steps of a subtree search, and later finds those that its proof needs."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.kernels.hinge_lp import COST_ROW, SIZE, WEIGHTS, HingeLP
from bnc.kernels.jit import inlined, kernel, subroutine

# The kinds of `checker.proof_file.Kind` that are met here. Any branching is logged as BRANCH.
CLOSE = 0
TIGHTEN = 1
BRANCH = 2
LAST_BRANCH = 4
TARGET = 5
ROTATION = 7
# The lines of `heads`.
KIND, SUBJECT, FULL_COUNT, ROW_COUNT = range(4)
STEPS, FULL_ROWS, ROWS = range(3)


class Steps(NamedTuple):
    """Steps as arrays, with the rows of each after those of the one before."""

    heads: Ints  # (4, steps)
    values: Floats
    full: Ints  # rows whose multiplier is mass / M
    rows: Ints  # the others. A tightened row comes last
    multipliers: Floats


class ProofLog(NamedTuple):
    """Room for steps, and how much of it is used. With no room at all, nothing is logged."""

    steps: Steps
    used: Ints


def new_proof_log(room: int) -> ProofLog:
    """For about so many rows."""
    count = room // 8
    full, rows = np.empty((2, room), dtype=np.int64)
    steps = Steps(np.empty((4, count), np.int64), np.empty(count), full, rows, np.empty(room))
    return ProofLog(steps, np.zeros(3, dtype=np.int64))


@inlined
def is_on(log: ProofLog) -> bool:
    return log.steps.values.size > 0


@inlined
def is_full(log: ProofLog, lp: HingeLP) -> bool:
    """Whether it lacks room for two more steps: a tightening, and the one that ends the node."""
    rows = max(log.used[FULL_ROWS], log.used[ROWS]) + 2 * (lp.limits.size + 1)
    return is_on(log) and (
        rows > log.steps.rows.size or log.used[STEPS] + 2 > log.steps.values.size
    )


@subroutine
def log_plain(log: ProofLog, kind: int, subject: int) -> None:
    """A step without rows."""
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
    """Give the last step the multipliers of the last `dual_bound`. A hard row weighs `hard`."""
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
    its parent, the rows whose bounds it uses. Set 0 is for all the trees. Returns the new `top`.
    """
    full_end = steps.full.size
    end = steps.rows.size
    for step in range(steps.values.size - 1, -1, -1):
        kind = steps.heads[KIND, step]
        full_start = full_end - steps.heads[FULL_COUNT, step]
        start = end - steps.heads[ROW_COUNT, step]
        kept[step] = True
        if kind == CLOSE:
            top += 1
            for word in range(needed.shape[1]):
                needed[top, word] = 0
        elif BRANCH <= kind <= LAST_BRANCH or kind == ROTATION:
            top -= 1
            for word in range(needed.shape[1]):
                needed[top, word] |= needed[top + 1, word]
        elif kind != TARGET:
            row = steps.rows[end - 1] if kind == TIGHTEN else steps.heads[SUBJECT, step]
            kept[step] = needed[top, row >> 6] & (1 << (row & 63)) != 0
            needed[top, row >> 6] &= ~(1 << (row & 63))
        if kept[step] and kind <= TIGHTEN:
            _add_to_set(needed[top], steps.full[full_start:full_end])
            _add_to_set(needed[top], steps.rows[start : end - (kind == TIGHTEN)])
        full_end = full_start
        end = start
    return top


@inlined
def _add_to_set(bits: Ints, rows: Ints) -> None:
    for row in rows:
        bits[row >> 6] |= 1 << (row & 63)
