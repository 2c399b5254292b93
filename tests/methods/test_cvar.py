import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from bnc.formulation.scaled_cvar import _largest_by_column
from bnc.heuristics import least_cvar
from bnc.heuristics.tail_lp import TailLP
from bnc.kernels.tail_mean import new_tail_scan, tail_mean
from tests.general import assert_matches, draw, optimum

CVAR = bnc.Minimize("cvar", confidence=0.75)
GAINS = np.array([[-3.0, 1], [1, -3], [1, 1], [-2, -2]])


@given(
    st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 4)), min_size=1, max_size=40),
    st.integers(1, 19),
)
def test_the_kernels_tail_mean_is_the_cvar(outcomes, twentieths):
    losses, weights = np.array([*outcomes, (0, 1)], dtype=float).T
    weights, mean = weights / weights.sum() / (twentieths / 20), np.empty(1)
    tail_mean(new_tail_scan(losses[:, None].copy(), None, weights), np.ones(1), mean)
    assert mean[0] == pytest.approx(min(v + weights @ np.maximum(losses - v, 0) for v in losses))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("objective", "limits"), [("cvar", []), ("premium", ["cvar", "cvar-net"])], ids=str
)
def test_iem_equals_the_lp_at_the_default_gap(objective, limits, seed):
    spec = draw(seed, objective, limits, m=73, n=10)
    best = optimum(spec)
    for method in ("iem", "cvar-lp"):
        result = bnc.solve(spec.problem, method)
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(best, rel=1e-6, abs=1e-9),
        )


def test_a_long_tail_starts_from_a_sample(monkeypatch):
    monkeypatch.setattr(least_cvar, "_LONG_TAIL", 10)
    spec = draw(2, "cvar", m=400, n=6)
    result = bnc.solve(spec.problem, gap=1e-6)
    assert result.method == "iem"
    assert_matches(spec, result, optimum(spec))


def unbounded(objective, *constraints, losses=GAINS, least=0):
    defaults = {"min_share": least, "max_share": np.inf}
    return bnc.Problem(losses, objective=objective, constraints=constraints, defaults=defaults)


@pytest.mark.parametrize("method", ["iem", "cvar-lp"])
@pytest.mark.parametrize("limit", [1, 1e7])
def test_an_unbounded_first_lp(method, limit):
    problem = unbounded(bnc.Maximize("share"), bnc.Constraint("cvar", confidence=0.75, max=limit))
    result = bnc.solve(problem, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(limit))


def test_free_shares_with_a_cvar_objective():
    result = bnc.solve(unbounded(CVAR, bnc.Constraint("share", min=1, max=1), least=-np.inf))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_endless_shares_can_be_unbounded_or_infeasible():
    assert bnc.solve(unbounded(CVAR, losses=GAINS - 2)).status == "unbounded"
    impossible = bnc.Constraint("cvar", confidence=0.75, max=-1)
    assert bnc.solve(unbounded(bnc.Maximize("share"), impossible)).status == "infeasible"


def test_the_standard_error_matches_the_spread_of_repeated_samples():
    samples = np.random.default_rng(0).normal(0, 1, (300, 2000, 1))
    found = [bnc.evaluate(sample, confidence=0.9) for sample in samples]
    spread = np.std([evaluation.cvar for evaluation in found])
    assert np.mean([e.cvar_standard_error for e in found]) == pytest.approx(spread, rel=0.1)


def test_the_sample_size_matches_the_closed_forms():
    # For a uniform loss, the tail's variance is 0.1² / 12, and the CVaR is 0.05 above the VaR.
    variance, pilot = 0.1**2 / 12 + 0.9 * 0.05**2, np.linspace(0, 1, 100_000)
    expected = variance * 1.959964**2 / (0.001**2 * 0.1)
    assert bnc.cvar_sample_size(0.001, confidence=0.9, pilot=pilot) == pytest.approx(
        expected, rel=1e-3
    )
    assert bnc.cvar_sample_size(0.1, confidence=0.9, loss_range=1) == 7299


def test_scenarios_that_tie_at_the_empty_portfolio_stay_out_of_the_lp(monkeypatch):
    added, add_rows = [], TailLP.add_rows

    def counting(lp, risk, chosen):
        added.extend(chosen)
        add_rows(lp, risk, chosen)

    monkeypatch.setattr(TailLP, "add_rows", counting)
    losses = np.random.default_rng(0).exponential(size=(3000, 4))
    result = bnc.solve(bnc.Problem(losses, objective=bnc.Minimize("cvar", confidence=0.99)))
    assert (result.status, result.objective) == ("optimal", 0)
    assert 0 < len(added) < 300


@given(st.integers(1, 100), st.integers(0, 3))
def test_the_largest_loss_of_each_column_is_found_at_any_length(rows, columns):
    matrix = np.random.default_rng(rows).normal(size=(rows, columns))
    assert (_largest_by_column(matrix) == np.abs(matrix).max(axis=0)).all()
