import numpy as np
import pytest
from skfolio.datasets import load_sp500_dataset
from skfolio.model_selection import WalkForward, cross_val_predict
from sklearn.base import clone

import bnc
from bnc.estimator import LeastVaR


@pytest.fixture(scope="module")
def returns():
    return load_sp500_dataset().iloc[-241:, :4].pct_change().dropna()


def test_the_exact_var_is_skfolios_own_figure_and_beats_any_other_weights(returns):
    model = clone(LeastVaR(0.9, "auto", max_weights={"AAPL": 0.1})).fit(returns.iloc[:95])
    portfolio = model.predict(returns.iloc[:95])
    portfolio.value_at_risk_beta = 0.9
    assert model.result_.status == "optimal"
    assert portfolio.value_at_risk == pytest.approx(model.result_.objective)
    assert list(model.result_.shares) == list(returns) and model.weights_[0] <= 0.1
    others = np.random.default_rng(0).dirichlet(np.ones(4), 5000)
    losses = -returns.iloc[:95].to_numpy() @ others[others[:, 0] <= 0.1].T
    assert model.result_.bound <= np.sort(losses, axis=0)[-10].min()


def test_it_walks_forward(returns, tune):
    tune(folds=3)
    model = LeastVaR(0.9, min_weights=0.05)
    test = cross_val_predict(model, returns, cv=WalkForward(train_size=160, test_size=40))
    assert (len(test), len(test.returns)) == (2, 80)
    assert all(p.weights.sum() == pytest.approx(1) and p.weights.min() >= 0.05 for p in test)
    assert np.array_equal(model.fit(returns.iloc[:160]).weights_, test[0].weights)
    assert model.result_.split == "time"


def test_assets_may_be_named_like_other_columns(returns):
    named = returns.set_axis(["YEAR", "weight", "ID", "Total"], axis="columns")
    model = LeastVaR(0.97, "auto", min_return=returns.mean().median())
    assert np.array_equal(clone(model).fit(named).weights_, model.fit(returns.to_numpy()).weights_)


def test_a_failure_follows_skfolios_conventions(returns):
    with pytest.raises(bnc.InputError, match="infeasible"):
        LeastVaR(max_weights=0.1).fit(returns)
    with pytest.raises(bnc.InputError, match="max_weights names 'X'"):
        LeastVaR(max_weights={"X": 0.1}).fit(returns.to_numpy())
    with pytest.warns(UserWarning, match="infeasible"):
        assert LeastVaR(max_weights=0.1, raise_on_failure=False).fit(returns).weights_ is None
