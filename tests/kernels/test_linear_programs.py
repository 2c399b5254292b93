"""The kernels' LPs against HiGHS."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from bnc.kernels.box_lp import Polytope, maximise, new_box_lp
from bnc.kernels.hinge_lp import exact_point, new_hinge_lp
from bnc.kernels.hinge_simplex import dual_bound, minimise

SEEDS = st.integers(0, 10**6)


def draw(random, shape, whole):
    return random.integers(-2, 3, shape).astype(float) if whole else random.normal(0, 1, shape)


@given(SEEDS, st.integers(0, 5), st.booleans())
def test_the_box_lp_bound_is_the_maximum(seed, count, whole):
    random, n = np.random.default_rng(seed), 7
    lower, upper, rows = -random.random(n), random.random(n), draw(random, (count, n), whole)
    activity = rows @ random.uniform(lower, upper)
    below, above = random.choice([0, 0.5, np.inf], (2, count))
    lp = new_box_lp(Polytope(lower, upper, rows, activity - below, activity + above))
    lp.objective[:] = draw(random, n, whole)
    constraints = [LinearConstraint(rows, activity - below, activity + above)] if count else []
    maximum = -milp(-lp.objective, constraints=constraints, bounds=Bounds(lower, upper)).fun
    assert maximum - 1e-12 <= maximise(lp) <= maximum + 1e-8


def hinge_minimum(lp):
    count = lp.limits.size
    return milp(
        np.concatenate([lp.cost, lp.weights]),
        constraints=LinearConstraint(np.hstack([lp.rows, -np.eye(count)]), ub=lp.limits),
        bounds=Bounds([*lp.lower, *np.zeros(count)], [*lp.upper, *np.full(count, np.inf)]),
    ).fun


@given(SEEDS, st.booleans())
def test_the_hinge_lp_is_solved_from_any_warm_start(seed, whole):
    random, n = np.random.default_rng(seed), 6
    lp = new_hinge_lp(
        draw(random, (40, n), whole), draw(random, 40, whole), -np.ones(n), np.ones(n)
    )
    for _ in range(3):
        lp.weights[:] = random.choice([0, 0.3, 1, 50], 40)
        assert minimise(lp, 1000) < 1000
        minimum = hinge_minimum(lp)
        assert minimum - 1e-6 <= dual_bound(lp) <= minimum + 1e-9
        value = lp.weights @ np.maximum(lp.rows @ exact_point(lp) - lp.limits, 0)
        assert value == pytest.approx(minimum, abs=1e-6)


@given(SEEDS, st.integers(0, 6))
def test_the_dual_bound_holds_even_if_the_pivoting_is_garbage(seed, pivots):
    random, n = np.random.default_rng(seed), 4
    lp = new_hinge_lp(
        draw(random, (20, n), False), draw(random, 20, False), np.zeros(n), np.ones(n)
    )
    lp.weights[:] = random.random(20)
    minimise(lp, pivots)
    lp.slopes[:] = random.normal(0, 3, n)
    lp.vertex.numbers[:] = random.normal(0, 3, lp.vertex.numbers.size)
    assert dual_bound(lp) <= hinge_minimum(lp) + 1e-9
