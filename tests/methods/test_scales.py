"""Data at scales where tolerances could make a proof false."""

import numpy as np
import pytest

import bnc
from bnc import Constraint, Maximize, Minimize


def assert_proves(result, optimum):
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert result.bound == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("method", ["iem", "cvar-lp"])
def test_fine_steps_of_a_contract_a_million_times_smaller(method):
    losses = [[2e6, 18, 16], [9e6, 11, 27], [7e6, 27, 28], [12e6, 18, 5], [9e6, 19, 2]]
    problem = bnc.Problem(
        losses,
        {"premium": [8e6, 2, 6]},
        objective=Minimize("cvar", confidence=0.6),
        constraints=[Constraint("premium", min=0.1)],
        defaults={"step": 0.001},
    )
    assert_proves(bnc.solve(problem, method), 0.017 * 27.5)


@pytest.mark.parametrize("method", ["auto", "tight-m", "decomp"])
def test_a_million_steps(method):
    losses = [[13e6, 11, 2700], [11e6, 8, 2600], [2e6, 13, 1e3], [1e6, 21, 2900], [23e6, 10, 1600]]
    problem = bnc.Problem(
        losses,
        {"premium": [8e6, 3, 400]},
        objective=Minimize("var", confidence=0.6),
        constraints=[Constraint("premium", min=2.7e6)],
        defaults={"step": 1, "max_share": 1e6},
    )
    assert_proves(bnc.solve(problem, method), 9.9e6)


@pytest.mark.parametrize("method", ["auto", "tight-m"])
@pytest.mark.parametrize("gain", [0, 0.3])
@pytest.mark.parametrize("maximise", [False, True])
def test_loose_share_bounds_never_change_a_proven_optimum(method, gain, maximise):
    def solve(max_share):
        random = np.random.default_rng(11)
        losses, premium = random.lognormal(0, 1, (30, 4)) - gain, random.uniform(1, 2, 4)
        objective, limit = Minimize("var", confidence=0.9), Constraint("premium", min=1)
        if maximise:
            objective, limit = Maximize("premium"), Constraint("var", confidence=0.9, max=1)
        contracts = {"premium": premium, "max_share": [max_share] * 4}
        problem = bnc.Problem(losses, contracts, objective=objective, constraints=[limit])
        return bnc.solve(problem, method)

    best, sign = solve(10).objective, -1 if maximise else 1
    for max_share in [1e6, 1e9, 1e12, *([np.inf] if gain == 0 else [])]:
        result = solve(max_share)
        assert sign * result.bound <= sign * best + 1e-6
        assert_proves(result, best)


def test_a_count_under_loose_share_bounds():
    limits = [Constraint("share", min=1.5), Constraint("cvar", confidence=0.6, max=1.0)]
    losses = np.vstack([2 * np.eye(4), -np.ones(4) / 9])
    problem = bnc.Problem(
        losses, objective=Minimize("count"), constraints=limits, defaults={"max_share": 1e6}
    )
    assert_proves(bnc.solve(problem), 3)


@pytest.mark.parametrize(("contracts", "percentage", "count"), [(50, "58%", 29), (25, "28%", 7)])
def test_a_percentage_of_a_count_is_exact(contracts, percentage, count):
    limit = Constraint("count", min=percentage, max=percentage)
    table = {"contract": range(contracts), "step": [1] * contracts}
    assert (
        bnc.solve(
            bnc.Problem(None, table, objective=Maximize("share"), constraints=limit)
        ).objective
        == count
    )


@pytest.mark.parametrize("size", [1e9, 1e10])
def test_a_small_endless_hedge_of_a_huge_fixed_contract(size):
    def solve(losses):
        table = {"fixed_share": [1, None], "max_share": [1, np.inf]}
        return bnc.solve(bnc.Problem(losses, table, objective=Minimize("cvar", confidence=0.5)))

    assert_proves(solve([[size, -0.01], [0, 0.01]]), size / 2)
    assert solve([[size, -0.01], [2 * size, -0.02]]).status == "unbounded"


@pytest.mark.parametrize("loss", range(1, 15))
def test_a_cvar_limit_binds_where_the_var_is_zero(loss):
    limit = Constraint("cvar", confidence=0.7, max=0.3)
    problem = bnc.Problem([[loss]] + [[0]] * 9, objective=Maximize("share"), constraints=limit)
    assert_proves(bnc.solve(problem), 0.9 / loss)
