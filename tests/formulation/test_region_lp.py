"""What an LP proves rests on its multipliers, and never on its status."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyscipopt import LP
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc
from bnc.formulation import region_lp
from bnc.formulation.polytopes import box, with_rows
from bnc.formulation.region_lp import RegionLP


@given(st.integers(0, 10**6), st.sampled_from([3.0, 1e12, np.inf]))
def test_bounds_and_emptiness_match_highs(seed, upper):
    random = np.random.default_rng(seed)
    rows, most, gain = random.normal(0.5, 1, (5, 3)), random.normal(0.5, 1, 5), random.random(3)
    rows[0], most[0] = 1.0, 7.0
    answer = milp(
        -gain, constraints=LinearConstraint(rows, ub=most), bounds=Bounds(0, min(upper, 7))
    )
    region = with_rows(box(np.zeros(3), np.full(3, upper)), rows, -np.inf, most)
    best = -answer.fun if answer.success else -np.inf
    assert RegionLP(region).upper_bound(gain) == pytest.approx(best, abs=1e-7)


class Failing(LP):
    def isOptimal(self):
        return False


class Lying(Failing):
    def getDualRay(self):
        return [1.0] * self.nrows()


@pytest.mark.parametrize("solver", [Failing, Lying])
def test_an_lp_that_fails_does_not_make_a_problem_infeasible(solver, book, monkeypatch):
    monkeypatch.setattr(region_lp, "LP", solver)
    result = bnc.solve(bnc.read(book / "problem.toml"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 / 3, rel=1e-4))


def test_wrong_multipliers_only_weaken_a_bound(monkeypatch):
    class Careless(LP):
        def getDual(self):
            return [0.7 * y for y in super().getDual()]

    monkeypatch.setattr(region_lp, "LP", Careless)
    region = with_rows(box(np.zeros(2), np.ones(2)), np.ones((1, 2)), -np.inf, 1.0)
    assert RegionLP(region).upper_bound(np.ones(2)) == pytest.approx(0.7 + 2 * 0.3)
