"""No constraint that is given to the estimator is changed or dropped in silence.

With fewer observations than 1 / (1 − confidence), the VaR is the worst loss. So skfolio's
`MeanRisk` has the same optimum, and is the judge.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.pipeline import Pipeline

import bnc
from bnc.estimator import LeastVaR

NAMES = list("ABCDE")
RANDOM = np.random.default_rng(1)
RETURNS = pd.DataFrame(
    RANDOM.normal(0.001, [0.004, 0.01, 0.012, 0.015, 0.02], (120, 5))
    + np.outer(RANDOM.normal(0, 0.004, 120), [0, 1, 2, 3, 6]),
    pd.date_range("2020-01-01", periods=120),
    NAMES,
)
X = RETURNS.iloc[:40]
EQUAL = dict.fromkeys(NAMES, 0.2)


def ours(**settings):
    return LeastVaR(0.99, "auto", threads=1, **settings)


def theirs(**settings):
    return MeanRisk(risk_measure=RiskMeasure.WORST_REALIZATION, **settings)


def table(**columns):
    return pd.DataFrame(columns, index=NAMES)


def assert_same(model, judge, returns=X):
    found, best = (clone(each).fit(returns).predict(returns) for each in (model, judge))
    assert found.worst_realization == pytest.approx(best.worst_realization, rel=3e-4)
    assert found.weights == pytest.approx(best.weights, abs=5e-3)


def keeping(count, model, output="pandas"):
    selection = SelectKExtremes(k=count, measure=RiskMeasure.VARIANCE, highest=False)
    return Pipeline([("select", selection.set_output(transform=output)), ("fit", model)])


@pytest.mark.parametrize(
    ("columns", "arguments", "meaning"),
    [
        ({"max_share": 0.25}, {}, {"max_weights": 0.25}),
        ({"Max Share": ["25%", None, None, None, None]}, {}, {"max_weights": {"A": 0.25}}),
        ({"max_share": 0.4}, {"max_weights": {"A": 0.3}}, {"max_weights": [0.3] + [0.4] * 4}),
        ({"max_share": 0.3}, {"max_weights": None}, {"max_weights": 0.3}),
        ({"min_share": 0.1}, {"min_weights": 0.05}, {"min_weights": 0.1}),
        ({"min_share": -0.5}, {}, {"min_weights": -0.5}),
        ({"min_share": -0.5}, {"min_weights": 0.0}, {}),
        ({"max_share": 3}, {"budget": 3}, {"max_weights": 3, "budget": 3}),
        ({}, {"max_weights": None, "budget": 3}, {"max_weights": None, "budget": 3}),
        ({}, {"min_weights": None}, {"min_weights": None}),
        (
            {"fixed_share": [None, None, None, None, 0.3]},
            {},
            {"min_weights": {"E": 0.3}, "max_weights": {"E": 0.3}},
        ),
    ],
    ids=str,
)
def test_every_stated_bound_holds_and_no_other(columns, arguments, meaning):
    model = pickle.loads(pickle.dumps(ours(contracts=table(**columns)[::-1], **arguments)))
    assert_same(model, theirs(**meaning))


@pytest.mark.parametrize("labels", [range(4, -1, -1), [4, 3, 2, 1, 0], [10, 7, 3, 2, 1]], ids=str)
def test_a_number_as_a_label_is_no_position(labels):
    first = labels[0]
    flags = pd.DataFrame({"flag": [1, 0, 0, 0, 0]}, index=labels).sort_index()
    stress = pd.DataFrame(np.eye(5)[:1], columns=labels).sort_index(axis=1)
    if max(labels) == 4:
        stress.columns = pd.RangeIndex(5)
    best = theirs(max_weights={"A": 0.1}).fit(X).weights_
    for model in [
        ours(max_weights={first: 0.1}),
        ours(max_weights=pd.Series({first: 0.1})),
        ours(constraints=[bnc.Constraint("flag", max=0.1)], contracts=flags),
        ours(constraints=[bnc.Constraint("share", max=0.1, where={"contract": first})]),
        ours(constraints=[bnc.Constraint("expected_loss", max=0.1, losses=stress)]),
    ]:
        assert model.fit(X.set_axis(labels, axis=1)).weights_ == pytest.approx(best, abs=5e-3)


def test_rows_may_be_named_in_a_column_or_where_it_is_clear_by_position():
    caps = table(max_share=[0.1, 1, 1, 1, 1])
    in_a_column = caps[::-1].reset_index(names="contract")
    assert ours(contracts=in_a_column).fit(X).weights_[0] == pytest.approx(0.1)
    for returns in (X.to_numpy(), X.set_axis([50, 40, 30, 20, 10], axis=1)):
        weights = ours(contracts=caps.reset_index(drop=True)).fit(returns).weights_
        assert weights[0] == pytest.approx(0.1)


@pytest.mark.parametrize("labels", [NAMES, [4, 3, 2, 1, 0]], ids=str)
@pytest.mark.parametrize("in_contracts", [False, True])
def test_a_turnover_limit_holds_at_every_step_of_a_walk(labels, in_contracts):
    start = pd.Series(0.2, labels)
    held = {"contracts": start.to_frame("current_share")} if in_contracts else {}
    held = held or {"previous_weights": start}
    model = ours(constraints=[bnc.Constraint("turnover", max=0.3)], **held)
    returns = RETURNS.set_axis(labels, axis=1)
    walk = cross_val_predict(model, returns, cv=WalkForward(train_size=30, test_size=30))
    trades = np.abs(np.diff([start, *(step.weights for step in walk)], axis=0)).sum(axis=1)
    assert trades[:2] == pytest.approx(0.3, abs=1e-3)
    assert trades.max() <= 0.3 + 1e-8
    assert [step.turnover for step in walk] == pytest.approx(trades)


@pytest.mark.parametrize(
    "settings",
    [
        {"transaction_costs": 0.004},
        {"transaction_costs": {"A": 0.01, "E": 0.002}, "max_weights": None},
        {"transaction_costs": [0.001, 0, 0.003, 0, 0], "min_weights": -0.2, "max_weights": 0.5},
        {"transaction_costs": 0.001, "min_return": X.mean().mean()},
        {"transaction_costs": 0.003, "previous_weights": {"A": 0.2, "B": 0.4, "sold": 0.4}},
    ],
    ids=str,
)
def test_transaction_costs_are_skfolios(settings):
    settings = {"previous_weights": EQUAL, **settings}
    assert_same(ours(**settings), theirs(**settings))
    model = ours(**settings).fit(X)
    assert model.result_.objective == pytest.approx(model.predict(X).worst_realization, rel=2e-4)
    assert list(model.result_.shares) == NAMES


def test_costs_in_a_walk_leave_the_other_constraints_as_they_are():
    costs = {"transaction_costs": 0.002, "previous_weights": EQUAL}
    limits = [
        bnc.Constraint("share", min=0.3, per="group"),
        bnc.Constraint("size", max="30%"),
        bnc.Constraint("count", max=5),
    ]
    contracts = table(group=list("xxyyy"), size=[2, 1, 1, 1, 0])
    rows = np.array([[-1, -1, 0, 0, 0], [0, 0, -1, -1, -1], contracts["size"]])
    found, best = (
        cross_val_predict(model, RETURNS, cv=WalkForward(train_size=40, test_size=40))
        for model in (
            ours(constraints=limits, contracts=contracts, **costs),
            theirs(left_inequality=rows, right_inequality=[-0.3, -0.3, 1.5], **costs),
        )
    )
    assert found.returns == pytest.approx(best.returns, abs=5e-5)


def test_the_default_method_takes_costs_and_a_turnover_limit(tune):
    tune(folds=2)
    limit = [bnc.Constraint("turnover", max=0.3)]
    model = LeastVaR(0.8, max_weights=None, constraints=limit, previous_weights=0.2)
    assert model.set_params(transaction_costs=1e-4).fit_predict(RETURNS).turnover <= 0.3 + 1e-8
    assert model.set_params(transaction_costs=0.1).fit_predict(RETURNS).turnover <= 1e-3


def test_bounds_by_name_outlive_a_selection_with_a_warning():
    bounds = {"max_weights": {"A": 0.4, "E": 0.1}, "min_weights": {"C": 0.25}}
    with pytest.warns(UserWarning, match="max_weights is not applied to 'E'"):
        assert_same(keeping(3, ours(**bounds)), keeping(3, theirs(**bounds)))


def test_the_sale_of_a_dropped_asset_is_turnover():
    model = ours(constraints=[bnc.Constraint("turnover", max=0.5)], previous_weights=EQUAL)
    assert keeping(4, model).fit(X).predict(X).turnover == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(bnc.InputError, match="infeasible"):
        keeping(3, model).fit(X)  # it must sell 0.4, and buy as much


def test_a_cap_on_dropped_assets_holds_anyway():
    caps = [
        bnc.Constraint("share", max=0.1, where={"group": "z"}),
        bnc.Constraint("share", max=0.5, where={"group": ["x", "z"]}),
    ]
    model = keeping(3, ours(constraints=caps, contracts=table(group=list("xyyzz"))))
    assert_same(model, keeping(3, theirs(max_weights={"A": 0.5})))


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"min_weights": {"E": 0.1}}, "min_weights is not applied to 'E'"),
        ({"contracts": table(min_share=[0, 0, 0, 0, 0.1])}, "min_share in contracts is not"),
        ({"contracts": table(max_shares=0.5)}, "name it 'max_share'"),
        ({"contracts": table(max_weight=0.5)}, "name it 'max_share'"),
        (
            {"constraints": [bnc.Constraint("share", max=0.5, where={"contract": ["A", "E"]})]},
            "`where` is not applied to 'E'",
        ),
        (
            {
                "constraints": [bnc.Constraint("share", min=0.1, per="group")],
                "contracts": table(group=list("xyyzz")),
            },
            "per group are not applied to 'z'",
        ),
    ],
)
def test_what_is_not_applied_is_named(settings, warning):
    with pytest.warns(UserWarning, match=warning):
        model = keeping(3, ours(**settings)).fit(X)
    assert any(warning in text for text in model[-1].result_.warnings)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ours(max_weights=0.25, contracts=table(fixed_share=[0.4] + [None] * 4)), "fixed_share"),
        (ours(max_weights=0.25, contracts=table(min_share=[0.4, 0, 0, 0, 0])), "no share of 'A'"),
        (ours(max_weights={"A": np.nan}), "max_weights"),
        (ours(contracts=table(step=0.1).iloc[[0, 0, 1, 2, 3, 4]]), "'A' twice"),
        (ours(transaction_costs=-0.01), "0 or more"),
        (ours(constraints=[bnc.Constraint("turnover", max=0.3)]), "turnover is from 0"),
        (keeping(3, ours(contracts=pd.DataFrame({"step": [0.1] * 5})), "default"), "set_output"),
        (keeping(3, ours(max_weights={4: 0.1})), "set_output"),
        (
            keeping(
                3,
                ours(
                    constraints=[bnc.Constraint("share", min=0.1, where={"group": "z"})],
                    contracts=table(group=list("xyyzz")),
                ),
            ),
            "X has none of its assets",
        ),
    ],
)
def test_what_cannot_hold_or_is_unclear_is_refused(model, message):
    with pytest.raises(bnc.InputError, match=message):
        model.fit(X)


def test_sample_weights_are_refused_and_not_ignored():
    with pytest.raises(TypeError, match="sample_weight"):
        ours().fit(X, sample_weight=np.ones(len(X)))


@pytest.mark.parametrize("seed", range(3))
def test_a_var_with_costs_and_steps_is_the_least_of_all_portfolios(seed):
    returns = RETURNS.iloc[30 * seed : 30 * seed + 30]
    contracts = table(step=0.2, is_listed=[True, True, False, True, False])
    cap = bnc.Constraint("share", max=0.6, where={"is_listed": True})
    costs = {"transaction_costs": 0.003, "previous_weights": EQUAL}
    model = LeastVaR(0.9, "auto", constraints=[cap], contracts=contracts, **costs).fit(returns)
    steps = np.array(list(np.ndindex(*[6] * 5)))
    weights = steps[(steps.sum(axis=1) == 5) & (steps @ contracts["is_listed"] <= 3)] / 5
    fourth_worst = np.sort(-returns.to_numpy() @ weights.T, axis=0)[-4]
    least = (fourth_worst + 0.003 * np.abs(weights - 0.2).sum(axis=1)).min()
    assert model.result_.objective == pytest.approx(least, rel=2e-4)
