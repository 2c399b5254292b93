"""Rare and vast losses, objectives near zero, specks and ratios: the right value, with a proof."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnc
from bnc import Constraint, Maximize, Minimize
from tests.awkward import draw
from tests.families import findings_of
from tests.runs import run_of

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def without_exact_search(tune):
    """As for a problem with too many contracts for it."""
    tune(most_exact_variables=0)


def sample(name):
    return bnc.read(SAMPLES / name / "problem.toml")


def test_a_rare_vast_loss_does_not_break_a_cvar_limit(tmp_path):
    problem = sample("cvar_limit_broken")
    for proof in (None, tmp_path / "proof"):
        result = bnc.solve(problem, gap=0, proof=proof, threads=1)
        assert result.objective == pytest.approx(0.00394603, rel=2e-6)
        assert result.constraints[0].value <= 0.010033870379436632 * (1 + 1e-8)
    assert bnc.verify(problem, proof).objective == result.objective


@pytest.mark.parametrize("probability", [0, 1e-14])
@pytest.mark.parametrize("factor", [1, 1e3])
@pytest.mark.usefixtures("without_exact_search")
def test_a_vast_lazy_row_does_not_cut_off_the_optimum(probability, factor):
    folder = SAMPLES / "false_optimal_cvar_steps"
    table = pd.read_csv(folder / "losses.csv", index_col="year")
    table.loc[1] *= factor
    table.loc[1, "probability"] = probability / factor
    problem = bnc.Problem(
        table,
        pd.read_csv(folder / "contracts.csv"),
        objective=Maximize("premium"),
        constraints=[Constraint("cvar", confidence=0.9, max=1.6994609710898725)],
    )
    result = bnc.solve(problem, gap=1e-6, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.6074981841531673, rel=1e-7)


def test_contracts_that_are_vast_alone_do_not_widen_the_gap():
    result = bnc.solve(draw(3903).problem(), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2678676.1, rel=1e-4))
    assert result.bound == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.parametrize(("seed", "optimum"), [(3997, 2.7111269e11), (1129, -2.6002905e12)])
def test_vast_shares_keep_a_small_cvar_limit(seed, optimum):
    """Shares of 1e12 under a limit near 1. They hedge each other on a grid, or else the gains and
    losses of the tail cancel."""
    case = draw(seed)
    result = bnc.solve(case.problem(), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert case.allows(np.array([*result.shares.values()]), 1e-9)


@pytest.mark.parametrize("kind", ["var", "cvar"])
@pytest.mark.parametrize("vast", [1e6, 1e10])
def test_the_empty_portfolio_is_not_optimal_beside_a_hedge_that_gains(kind, vast):
    """Equal shares of the two cancel in the vast years, and gain 1 in every year."""
    swings = vast * np.array([1, -1] * 2 + [0] * 8)
    losses = np.column_stack([swings - 0.5, -swings - 0.5])
    result = bnc.solve(bnc.Problem(losses, objective=Minimize(kind, confidence=0.9)), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1, rel=1e-4))


@pytest.mark.parametrize("kind", ["var", "cvar"])
@pytest.mark.parametrize("least_share", [0, 1])
@pytest.mark.usefixtures("without_exact_search")
def test_an_optimum_of_zero_is_proven(kind, least_share, tmp_path):
    """By holding nothing, or by a perfect hedge. Each year has its mirror image."""
    losses = np.random.default_rng(0).normal(size=(20, 4))
    losses[:, 0] = -0.3 * losses[:, 1] - 0.7 * losses[:, 2]
    problem = bnc.Problem(
        np.vstack([losses, -losses]),
        objective=Minimize(kind, confidence=0.9),
        constraints=[Constraint("share", min=least_share)],
    )
    for proof in (None, tmp_path / "proof"):
        result = bnc.solve(problem, proof=proof, threads=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-14))
    assert -2e-6 < bnc.verify(problem, proof).bound <= 0


def test_a_ratio_is_proven_to_a_fine_gap():
    result = bnc.solve(sample("ratio_unproven"), gap=1e-6, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.4257920110192837))
    assert result.gap <= 1e-6


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("ratio_unproven", "auto"),
        ("ratio_unproven", "tight-m"),
        ("false_optimal_cvar_steps", "auto"),
    ],
)
def test_a_run_that_ends_without_a_proof_says_why(name, method, monkeypatch):
    monkeypatch.setattr("bnc.runtime.run.Run.prove", lambda *_: None)
    result = bnc.solve(sample(name), method, threads=1)
    assert (result.status, result.stopped) == ("feasible", None)
    assert any("The proof stopped short" in warning for warning in result.warnings)


def jobs_with_a_reserve(speck):
    """Take three of six jobs, and pay for a reserve that covers their VaR. Four have no loss but
    specks, so the best are the three cheapest of those, for 9."""
    random = np.random.default_rng(0)
    losses = np.column_stack(
        [random.uniform(20, 60, (8, 2)), speck * random.uniform(0.5, 1, (8, 4)), -np.ones(8)]
    )
    contracts = {
        "cost": [1, 1, 2, 3, 4, 5, 1],
        "job": [1] * 6 + [0],
        "step": [1] * 6 + [0],
        "max_share": [1] * 6 + [200],
    }
    limits = [Constraint("job", min=3, max=3), Constraint("var", confidence=0.75, max=0)]
    return bnc.Problem(losses, contracts, objective=Minimize("cost"), constraints=limits)


@pytest.mark.parametrize("speck", [1e-15, 1e-13, 1e-11, 1e-9])
@pytest.mark.parametrize("method", ["auto", "natural-m"])
@pytest.mark.usefixtures("without_exact_search")
def test_specks_do_not_cost_the_proof(speck, method):
    result = bnc.solve(jobs_with_a_reserve(speck), method, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9))
    assert result.bound <= 9 + 3 * speck
    assert result.constraints[-1].value <= 1e-9 * speck
    assert not result.warnings


@pytest.mark.parametrize("tiny", [1e-6, 1e-7])
def test_tiny_losses_are_not_blamed_on_the_steps(tiny):
    fault = run_of(jobs_with_a_reserve(tiny)).scaling_fault()
    assert "75% VaR" in fault.cause
    assert "step" not in fault.cause + fault.remedy


def test_a_contract_with_tiny_losses_is_named():
    contracts = {"contract": list("ABC"), "step": [1] * 3}
    limit = Constraint("var", confidence=0.5, max=3)
    losses = [[2, 1e-8, 2]] * 2
    problem = bnc.Problem(losses, contracts, objective=Maximize("share"), constraints=limit)
    assert "the terms of 'B' are 5e-09 of" in run_of(problem).scaling_fault().cause


def test_a_bound_without_a_portfolio_raises_no_numpy_warning():
    run = run_of(jobs_with_a_reserve(0))
    run.prove(np.float64(1))
    with warnings.catch_warnings(action="error"):
        progress = run.progress()
    assert (progress.objective, progress.gap) == (None, None)
    assert progress.bound > 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["rare", "cancelling", "long-tail", "wide"])
def test_a_few_seeds_of_the_campaign_are_true_and_proven(family, seed):
    assert [f for kind, f in findings_of(family, seed) if kind != "short proof"] == []
