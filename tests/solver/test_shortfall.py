import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from bnc.model.problem import resolved_problem
from bnc.solver.shortfall import at_rate, ratio_bound, ratio_from

RANDOM = np.random.default_rng(0)
LOSSES = RANDOM.lognormal(0, 1, (50, 3))
PREMIUMS = np.array([2.0, 3.0, 5.0])
PROBLEM = bnc.Problem(
    LOSSES,
    {"contract": ["A", "B", "C"], "premium": PREMIUMS},
    objective=bnc.Maximize("premium", divided_by={"of": "var", "confidence": 0.9}),
)


@given(st.lists(st.floats(0.01, 1), min_size=3, max_size=3), st.floats(0.1, 10))
def test_a_shortfall_gives_back_its_ratio_and_a_bound_on_it(shares, rate):
    shares = np.array(shares)
    premium = PREMIUMS @ shares
    var = np.sort(LOSSES @ shares)[-6]
    shortfall = at_rate(resolved_problem(PROBLEM), rate).objective.value(shares)
    assert ratio_from(shortfall, premium, rate) == pytest.approx(premium / var)
    assert ratio_bound(shortfall, var, rate) == pytest.approx(max(premium / var, rate))
