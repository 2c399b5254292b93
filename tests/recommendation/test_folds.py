import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm, triang

import bnc
from bnc.heuristics.smoothed_risk import SmoothedRisk
from bnc.model.problem import resolved_problem
from bnc.recommendation.estimates import Estimate
from bnc.recommendation.folds import folds_of
from tests.recommendation.books import LEAST_VAR, normal_losses, normal_problem

DAYS = pd.date_range("2020-01-01", periods=100)


@given(st.integers(40, 130), st.integers(0, 99))
def test_each_year_is_tested_once_by_a_fold_that_has_not_seen_it(years, seed):
    folds = folds_of(normal_problem(losses=normal_losses(years)), seed)
    assert sorted(np.concatenate([fold.tested for fold in folds])) == list(range(years))
    assert all(sorted([*fold.fitted, *fold.tested]) == list(range(years)) for fold in folds)


@pytest.mark.parametrize(
    "dated",
    [
        lambda table: table.set_axis(DAYS),
        lambda table: table.set_axis(DAYS.to_period()),
        lambda table: table.assign(Date=DAYS.strftime("%Y-%m-%d")),
        lambda table: table.assign(date=DAYS.strftime("%Y%m%d").astype(int)),
        lambda table: table.assign(when=DAYS.strftime("%d/%m/%Y")),
    ],
)
def test_dated_rows_are_tested_on_later_dates_only(dated):
    order = np.random.default_rng(0).permutation(100)
    losses = dated(normal_losses(100)).iloc[order]
    folds = folds_of(normal_problem(losses=losses), 0)
    assert all(order[fold.fitted].max() < order[fold.tested].min() for fold in folds)
    assert [day for fold in folds for day in order[fold.tested]] == list(range(40, 100))


def test_prices_and_calendar_years_are_series_and_simulated_years_are_not():
    def is_series(table, **settings):
        problem = bnc.Problem(bnc.read_losses(table, **settings), objective=LEAST_VAR)
        return folds_of(problem, 0)[0].fitted.size < 50

    years = normal_losses(100).assign(year=range(1920, 2020))
    assert is_series(100 + normal_losses(100).cumsum(), prices=True)
    assert is_series(years, returns=True)
    assert not is_series(years)


@pytest.mark.parametrize("kind", ["var", "cvar"])
def test_intervals_cover_the_true_figure_as_often_as_stated(kind):
    problem = normal_problem(bnc.Minimize(kind, confidence=0.95), losses=normal_losses(600))
    risk, random = resolved_problem(problem).objective, np.random.default_rng(0)
    true = -np.log(0.05) + (kind == "cvar")
    estimates = [
        Estimate.of(risk, np.arange(600), random.exponential(size=600)) for _ in range(300)
    ]
    covered = [e.new_years().low <= true <= e.new_years().high for e in estimates]
    assert 0.88 < np.mean(covered) < 0.98
    assert 0.88 < np.mean([true <= e.at_most(0.9) for e in estimates]) < 0.98


def test_bad_days_that_come_together_widen_the_interval():
    losses = normal_losses(2000).set_axis(pd.date_range("2000-01-01", periods=2000))
    risk = resolved_problem(normal_problem(losses=losses)).objective
    clustered = losses["A"].to_numpy() * np.repeat([1, 4, 1, 1, 1], 400)
    shuffled = np.random.default_rng(0).permutation(clustered)
    wide, narrow = (
        Estimate.of(risk, np.arange(2000), v).new_years() for v in (clustered, shuffled)
    )
    assert wide.high - wide.low > 2 * (narrow.high - narrow.low)


@pytest.mark.parametrize("kind", ["var", "cvar"])
def test_a_smoothed_risk_is_that_of_the_losses_plus_noise(kind):
    losses = norm.ppf(np.linspace(0.02, 0.98, 40))
    problem = normal_problem(bnc.Minimize(kind, confidence=0.9), losses=normal_losses(40))
    smoothed = SmoothedRisk(resolved_problem(problem).objective, 0.3)
    noise = triang(0.5, -0.3 * 6**0.5, 0.6 * 6**0.5)
    assert noise.std() == pytest.approx(0.3)
    expected = brentq(lambda z: noise.sf(z - losses).mean() - 0.1, -5, 5)
    if kind == "cvar":
        expected += quad(lambda z: noise.sf(z - losses).mean(), expected, 4, epsabs=1e-6)[0] / 0.1
    value, slopes = smoothed(losses)
    assert value == pytest.approx(expected, rel=1e-5)
    change = 1e-5 * np.random.default_rng(0).normal(size=40)
    assert smoothed(losses + change)[0] - value == pytest.approx(slopes @ change, rel=1e-3)
