"""The kernels' LPs against HiGHS."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from bnc.kernels.box_lp import Polytope, maximise, new_box_lp
from bnc.kernels.hinge_basis import exact_point
from bnc.kernels.hinge_dual import dual_bound
from bnc.kernels.hinge_lp import (
    COST_ROW,
    EFFORT,
    HARD_WEIGHT,
    RESIDUALS,
    SIDES,
    new_hinge_lp,
    set_weights,
    stall_effort,
)
from bnc.kernels.hinge_simplex import solve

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


def random_lp(random, count, n, whole=False):
    rows, limits = draw(random, (count, n), whole), draw(random, count, whole)
    return new_hinge_lp(rows, limits, -np.ones(n), np.ones(n))


def hinge_minimum(lp, weights):
    count, cost_row, rows = lp.limits.size, lp.counters[COST_ROW], lp.rows[:, : lp.x.size]
    is_hard = weights == HARD_WEIGHT
    answer = milp(
        np.concatenate([-lp.cost_multiplier * rows[cost_row], weights * ~is_hard]),
        constraints=LinearConstraint(np.hstack([rows, -np.eye(count)]), ub=lp.limits),
        bounds=Bounds([*lp.lower, *np.zeros(count)], [*lp.upper, *np.where(is_hard, 0, np.inf)]),
    )
    return answer.fun + lp.cost_multiplier[0] * lp.limits[cost_row]


@given(SEEDS, st.booleans(), st.sampled_from([(40, 6), (400, 3), (60, 20)]))
def test_the_hinge_lp_is_solved_from_any_warm_start(seed, whole, shape):
    random = np.random.default_rng(seed)
    lp = random_lp(random, *shape, whole)
    for cost_multiplier in (0, 2, 0):
        weights = random.choice([0, 0.3, 1, 50], shape[0])
        weights[(lp.limits > 0) & (random.random(shape[0]) < 0.2)] = HARD_WEIGHT
        set_weights(lp, weights)
        lp.counters[COST_ROW], lp.cost_multiplier[0] = random.integers(shape[0]), cost_multiplier
        assert solve(lp, lp.counters[EFFORT] + stall_effort(lp))
        minimum = hinge_minimum(lp, weights)
        assert minimum - 1e-6 <= dual_bound(lp) <= minimum + 1e-9
        excess = lp.rows[:, : shape[1]] @ exact_point(lp) - lp.limits
        value = (
            np.minimum(weights, 1e4) @ np.maximum(excess, 0)
            - cost_multiplier * excess[lp.counters[COST_ROW]]
        )
        assert value == pytest.approx(minimum, abs=1e-6)


def test_the_least_effort_still_makes_progress():
    lp = random_lp(np.random.default_rng(0), 40, 6)
    set_weights(lp, np.ones(40))
    assert any(solve(lp, lp.counters[EFFORT] + 10_000) for _ in range(100))


@given(SEEDS, st.integers(0, 30_000), st.sampled_from([0, 2]))
def test_the_dual_bound_holds_even_if_the_pivoting_is_garbage(seed, effort, cost_multiplier):
    random = np.random.default_rng(seed)
    lp, weights = random_lp(random, 20, 4), random.random(20)
    set_weights(lp, weights)
    lp.cost_multiplier[0] = cost_multiplier
    solve(lp, effort)
    for numbers in (lp.slopes, lp.x, lp.inverse, lp.table[RESIDUALS]):
        numbers[:] = random.normal(0, 3, numbers.shape)
    lp.table[SIDES] = random.integers(-1, 2, lp.table.shape[1])
    assert dual_bound(lp) <= hinge_minimum(lp, weights) + 1e-9
