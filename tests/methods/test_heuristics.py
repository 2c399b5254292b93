from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import bnc
from bnc.heuristics.smoothed_var import _step, smoothed_var
from bnc.kernels.smooth_quantile import smooth_quantile
from tests import cases
from tests.oracles import by_enumeration


def test_the_smoothed_var_is_the_sum_over_subsets():
    losses, k, epsilon = np.random.default_rng(0).normal(0, 1, 8), 3, 0.6

    def weight(i):
        above = _step((losses[i] - losses) / epsilon)[0]
        below = _step((losses - losses[i]) / epsilon)[0]
        others = set(range(8)) - {i}
        return sum(
            above[[*s]].prod() * below[[*others - {*s}]].prod() for s in combinations(others, k)
        )

    value, slopes = smoothed_var(losses, k, epsilon)
    assert value == pytest.approx(np.average(losses, weights=[weight(i) for i in range(8)]))
    numeric = approx_fprime(losses, lambda v: smoothed_var(v, k, epsilon)[0], 1e-7)
    assert slopes == pytest.approx(numeric, abs=1e-5)


def test_the_smooth_quantile_solves_the_papers_equation():
    losses, lam, rho = np.random.default_rng(1).normal(0, 1, 200), 400.0, 8.0
    gamma = np.sqrt(2 / rho + 1 / lam)

    def quantile(values, slopes=None):
        slopes = np.empty(200) if slopes is None else slopes
        return smooth_quantile(values, np.full(200, 1 / 20), (lam**-0.5, gamma), 0.0, slopes)

    slopes = np.empty(200)
    z = losses - quantile(losses, slopes)
    pieces = [z <= 0, z <= 1 / (lam * gamma), z <= gamma]
    g = np.select(pieces, [0, lam * z**2, 1 - rho / 2 * (z - gamma) ** 2], 1)
    assert g.mean() == pytest.approx(0.1)
    assert slopes == pytest.approx(approx_fprime(losses, quantile, 1e-5), abs=1e-4)


@pytest.mark.parametrize("method", ["gncp", "smoothed", "heuristic"])
@pytest.mark.parametrize(
    "kind", [cases.equalities, cases.many_rows, cases.shorts, cases.optimum_of_zero]
)
def test_a_heuristic_is_feasible_and_claims_nothing(method, kind):
    case = cases.case_of(kind, 1)
    result = bnc.solve(case.problem(), method)
    x = np.array(list(result.shares.values()))
    case.assert_feasible(x)
    assert (result.status, result.bound, result.tree) == ("feasible", None, None)
    assert result.objective == pytest.approx(case.var(x))
    assert result.objective >= by_enumeration(case) - 1e-8


def test_gncp_ignores_the_scale_of_the_losses():
    case = cases.case_of(cases.gains, 0, m=500, n=8, k=25)
    values = [
        bnc.solve(replace(case, scale=s).problem(), "gncp").objective / s
        for s in (2.0**-17, 1, 2.0**30)
    ]
    assert values == pytest.approx([values[1]] * 3, rel=1e-9)


@pytest.mark.parametrize("method", ["gncp", "smoothed", "heuristic"])
def test_each_beats_the_var_of_the_least_cvar_portfolio(method):
    problem = bnc.generate("merton", 600, 12, seed=1)
    assert bnc.solve(problem, method).objective < bnc.solve(problem, "convex").objective


def test_the_heuristic_comes_within_a_percent_of_a_proven_optimum():
    problem = bnc.generate("cat", 3000, 20, seed=5)
    assert bnc.solve(problem, "heuristic").objective <= 1.01 * bnc.solve(problem).bound
