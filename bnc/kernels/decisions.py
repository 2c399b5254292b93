"""Paths of branching decisions: the whole state of a depth-first search.

A decision is a code and a mark. A code of 0 or more is a scenario, numbered through all the
VaRs of the problem, and says "it may exceed". A negative code says that an integer variable is
at most, or above, a number of its steps.
"""

from typing import NamedTuple

from bnc.arrays import Ints
from bnc.kernels.jit import kernel

# The decision is denied, or holds, or holds while its denial is still to be searched.
ENFORCED = 0
DISCARDED = 1
PENDING = 2
# How a subtree search ends.
CLOSED = 0
PAUSED = 1
CANDIDATE = 2
# A path's counters.
DEPTH, NODES, WORK, WORK_LIMIT, WORK_AT_NODE = range(5)


class Path(NamedTuple):
    """The decisions from the root to the current node, with the counters of the search."""

    codes: Ints
    marks: Ints
    counters: Ints


@kernel
def integer_code(variable: int, variables: int, steps: int, above: bool) -> int:
    """`steps` counts from the variable's lower bound."""
    return -1 - (variable + variables * (2 * steps + above))


@kernel
def integer_decision(code: int, mark: int, variables: int) -> tuple[int, int, bool]:
    """(variable, steps, above), with a denial taken into account."""
    rest = (-1 - code) // variables
    return (-1 - code) % variables, rest // 2, (rest % 2 == 1) == (mark != ENFORCED)


@kernel
def descend(path: Path, code: int) -> None:
    depth = path.counters[DEPTH]
    path.codes[depth] = code
    path.marks[depth] = PENDING
    path.counters[DEPTH] = depth + 1


@kernel
def backtrack(path: Path) -> int:
    """Go to the deepest pending sibling and return its parent's depth, or -1 if there is none."""
    for depth in range(path.counters[DEPTH] - 1, -1, -1):
        if path.marks[depth] == PENDING:
            path.marks[depth] = ENFORCED
            path.counters[DEPTH] = depth + 1
            return depth
    return -1
