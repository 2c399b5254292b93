from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, brentq
from scipy.stats import norm, triang

import bnc
from bnc.heuristics.skewed_var import SkewedVaR
from bnc.methods.registry import METHODS
from bnc.methods.seeding import local_search, smooth_start
from bnc.model.problem import resolved_problem

DEVIATIONS = np.array([1.0, 2.0, 4.0])
CONTRACTS = {"contract": ["A", "B", "C"], "premium": 1.0}
LEAST_VARIANCE = DEVIATIONS**-2 / (DEVIATIONS**-2).sum()


@pytest.fixture
def smooth_start_alone(monkeypatch):
    """Solves a problem by `smooth_start`, with no other search before or after it."""
    method = replace(METHODS["heuristic"], search=lambda run, _: smooth_start(local_search(run)))
    monkeypatch.setitem(METHODS, "heuristic", method)
    return lambda problem: bnc.solve(problem, "heuristic")


def normal_losses():
    return np.random.default_rng(0).normal(0, DEVIATIONS, (20_000, 3))


def test_a_skewed_var_is_that_of_the_losses_plus_noise():
    losses = norm.ppf(np.linspace(0.02, 0.98, 40))
    problem = bnc.Problem(losses[:, None], objective=bnc.Minimize("var", confidence=0.9))
    smoothed = SkewedVaR(resolved_problem(problem).objective, 0.3)
    width = 0.3 * 18**0.5
    noise = triang(1, -2 * width / 3, width)
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.3))
    expected = brentq(lambda z: noise.sf(z - losses).mean() - 0.1, -5, 5)
    value, slopes = smoothed(losses)
    assert value == pytest.approx(expected, rel=1e-3)
    assert slopes == pytest.approx(approx_fprime(losses, lambda v: smoothed(v)[0], 1e-6), abs=1e-3)


@pytest.mark.parametrize("budget", [0.01, 1.0])
def test_it_finds_the_least_var_of_normal_losses(smooth_start_alone, budget):
    losses = normal_losses()
    problem = bnc.Problem(
        losses,
        CONTRACTS,
        objective=bnc.Minimize("var", confidence=0.95),
        constraints=[bnc.Constraint("share", min=budget, max=budget)],
    )
    result = smooth_start_alone(problem)
    assert result.objective <= np.sort(losses @ (budget * LEAST_VARIANCE))[-1001]


def test_it_finds_the_most_premium_under_a_limit_on_normal_losses(smooth_start_alone):
    losses = normal_losses()
    problem = bnc.Problem(
        losses,
        CONTRACTS,
        objective=bnc.Maximize("premium"),
        constraints=[bnc.Constraint("var", confidence=0.95, max=1.0)],
    )
    assert smooth_start_alone(problem).objective >= 1 / np.sort(losses @ LEAST_VARIANCE)[-1001]


def test_it_writes_remote_contracts_as_gncp_does(smooth_start_alone):
    problems = [bnc.generate("remote", 20_000, 24, seed=seed) for seed in range(1, 5)]
    ratios = [smooth_start_alone(p).objective / bnc.solve(p, "gncp").objective for p in problems]
    assert np.mean(ratios) <= 1.01
