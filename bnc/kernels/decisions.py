"""Paths of branching decisions: the whole state of a depth-first search.

A decision is a code and a mark. A code of 0 or more is a scenario, numbered through all the
VaRs of the problem, and says "it may exceed". A negative code says that an integer variable is
at most, or above, a number of its steps.
"""

from typing import NamedTuple

from bnc.arrays import Ints
from bnc.kernels.jit import kernel

# The marks of a decision.
ENFORCED = 0  # it is denied
DISCARDED = 1  # it holds
PENDING = 2  # it holds, and its denial is still to be searched

# How a subtree search ends.
CLOSED = 0  # the subtree holds no solution
PAUSED = 1  # some of it is still open
CANDIDATE = 2  # a point looks like a solution

# The entries of `Path.counters`.
DEPTH = 0
NODES = 1
WORK = 2
WORK_LIMIT = 3
WORK_AT_NODE = 4  # spent so far on the current node, which may take several calls


class Path(NamedTuple):
    """The decisions from the root to the current node, with the counters of the search."""

    codes: Ints
    marks: Ints
    counters: Ints


@kernel
def integer_code(variable: int, variables: int, steps: int, above: bool) -> int:
    """Encode that an integer variable is at most, or else above, `steps` from its lower bound.

    `variable` is its number among the problem's integer variables, of which there are `variables`.
    """
    return -1 - (variable + variables * (2 * steps + above))


@kernel
def integer_decision(code: int, mark: int, variables: int) -> tuple[int, int, bool]:
    """Decode an `integer_code` into (variable, steps, above). A denial gives the other side."""
    number = -1 - code
    variable = number % variables
    steps_and_side = number // variables
    says_above = steps_and_side % 2 == 1
    holds = mark != ENFORCED
    return variable, steps_and_side // 2, says_above == holds


@kernel
def descend(path: Path, code: int) -> None:
    """Go down to the child in which the decision `code` holds, and leave its sibling pending."""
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
