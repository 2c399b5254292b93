"""The kinds of step in a proof, for the kernels that log them and the checker that reads them."""

from enum import IntEnum


class Kind(IntEnum):
    """What a step does. Proof files hold these numbers, so none may ever change."""

    CLOSE = 0
    TIGHTEN = 1
    BRANCH_ON_SCENARIO = 2
    BRANCH_DOWN = 3
    BRANCH_UP = 4
    TARGET = 5
    CUT = 6
    ROTATION = 7
    RANGE = 8
