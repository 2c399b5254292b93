from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bnc.kernels.decisions import DISCARDED, ENFORCED, PENDING
from bnc.search.subproblem import Subproblem


def holds(subproblem, discards):
    for scenario, mark in zip(subproblem.codes, subproblem.marks, strict=True):
        if discards[scenario] != (mark != ENFORCED):
            return mark == PENDING
    return True


@given(st.lists(st.sampled_from([ENFORCED, DISCARDED, PENDING]), max_size=7), st.integers(1, 5))
def test_a_split_covers_each_leaf_once(marks, most):
    whole = Subproblem(np.arange(len(marks)), np.array(marks, dtype=np.int64))
    parts = whole.split(most)
    assert len(parts) <= most
    for discards in product([False, True], repeat=len(marks)):
        owners = [part for part in parts if holds(part, discards)]
        assert len(owners) == holds(whole, discards)
        assert all(discards[i] == mark for part in owners for i, mark in part.decisions())
