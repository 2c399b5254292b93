import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnc
from tests.inputs.by_hand import Renewal

LEAST_LOSS = bnc.Minimize("expected_loss")
EVENTS = pd.DataFrame(
    {"year": 1, "event": [1, 2], "contract": "A", "loss": [30, 12], "zone": ["x", "y"]}
)


def figure(problem, shares=None):
    return bnc.impact(problem, shares).figures[0].after


@settings(max_examples=15)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["aggregate", "occurrence"]),
    st.booleans(),
    st.sampled_from([None, "east"]),
)
def test_every_figure_matches_a_loop_over_the_events(seed, basis, net, zone):
    renewal, shares = Renewal.drawn(seed), np.random.default_rng(seed).random(4)
    events = zone and {"zone": zone}
    var = bnc.Minimize("var", confidence=0.75, basis=basis, net=net, events=events)
    losses = sorted((rows @ shares).max() for rows in renewal.rows_of(basis, net=net, zone=zone))
    assert figure(renewal.problem(var), shares) == pytest.approx(losses[-4])
    profit = -np.mean(renewal.rows_of(net=True), axis=0)[0] @ shares
    assert figure(renewal.problem(bnc.Maximize("profit")), shares) == pytest.approx(profit)


@pytest.mark.parametrize(
    ("dates", "first_pays"),
    [
        ({}, 30),
        ({"day": [200, 9]}, 23),
        ({"date": ["2030-01-09", "2030-01-02"]}, 23),
        ({"date": ["13/01/2030", "02/02/2030"]}, 30),
        ({"day": [1, 30], "month": [10, 9]}, 23),
    ],
)
def test_events_use_up_the_cover_in_time_order(dates, first_pays):
    in_zone = bnc.Minimize("expected_loss", events={"zone": "x"})
    losses = bnc.read_losses(EVENTS.assign(**dates), years=1)
    problem = bnc.Problem(
        losses, terms={"contract": ["A"], "aggregate_limit": 35}, objective=in_zone
    )
    assert figure(problem) == first_pays


def test_aggregate_terms_need_no_events_and_others_do():
    losses = pd.DataFrame({"A": [5, 30, 90, -4], "B": [1, 2, 3, 4]})
    terms = pd.DataFrame({"contract": ["stop loss", "A"], "subject": ["A", None]})
    terms = terms.assign(aggregate_deductible=[10, None], aggregate_limit=[50, None])
    problem = bnc.Problem(losses, terms=terms, objective=LEAST_LOSS)
    assert problem.losses.T.tolist() == [[0, 20, 50, 0], [5, 30, 90, -4]]
    assert "no layer covers 'B'" in problem.summary()
    with pytest.raises(bnc.InputError, match=r"\(stop loss\): attachment.*has no events"):
        bnc.Problem(losses, terms=terms.assign(attachment=3), objective=LEAST_LOSS)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"subject": "Z"}, r"row 0 \(A\): its subject 'Z' is not in"),
        ({"limit": 0}, "limit is 0"),
        ({"limit": "-"}, "dash"),
        ({"attachment": -1}, "column 'attachment': -1 is negative"),
        ({"reinstatements": 1}, "no limit to reinstate"),
        ({"limit": 5, "reinstatements": 1.5}, "whole number"),
        ({"limit": 5, "reinstatements": 0, "reinstatement_rate": 1}, "but 0 reinstatements"),
        (
            {"limit": 5, "reinstatements": 3, "reinstatement_rate": "1;0.5"},
            "2 reinstatement rates for 3",
        ),
        ({"limit": 5, "reinstatement_rate": 100}, "is not a rate"),
        ({"attachement": 5}, 'terms_columns = { attachment = "attachement" }'),
        ({"costs": 15}, "Write 0.1 or 10%"),
    ],
)
def test_faulty_terms_are_named(terms, message):
    terms = {"contract": ["A"], "premium": 9, **terms}
    with pytest.raises(bnc.InputError, match=message):
        bnc.Problem(bnc.read_losses(EVENTS, years=1), terms=terms, objective=bnc.Maximize("profit"))


def test_a_contracts_table_adds_to_the_terms_and_must_agree_with_them():
    def problem(**columns):
        terms = {"contract": ["A"], "limit": 10, "premium": 50, "reinstatements": "unlimited"}
        contracts, losses = {"contract": ["A"], **columns}, bnc.read_losses(EVENTS, years=1)
        return bnc.Problem(losses, contracts, terms=terms, objective=bnc.Maximize("profit"))

    assert bnc.solve(problem(max_share=0.5, costs=0.1)).objective == 0.5 * (45 - 20)
    with pytest.raises(bnc.InputError, match="differs from"):
        problem(premium=51)


@pytest.mark.parametrize(
    ("rows", "selection", "message"),
    [
        (EVENTS, {"events": {"zone": "z"}}, "no row of .* has zone = 'z'"),
        (EVENTS, {"per_events": "zones"}, "Did you mean 'zone'"),
        (
            EVENTS.assign(zone=["x", None]),
            {"per_events": "zone"},
            "row 1, column 'zone': the cell is empty",
        ),
        (pd.DataFrame({"A": [1]}), {"events": {"zone": "x"}}, "use `where`"),
    ],
)
def test_a_faulty_choice_of_events_is_named(rows, selection, message):
    limit = bnc.Constraint("expected_loss", max=1, **selection)
    with pytest.raises(bnc.InputError, match=message):
        bnc.Problem(bnc.read_losses(rows, years=1), objective=LEAST_LOSS, constraints=limit)


@pytest.mark.parametrize("name", ["profit", "turnover", "gross_share", "limit"])
def test_a_column_wins_over_a_new_quantity_of_its_name(name):
    contracts = {"contract": ["A"], name: [7.0], "premium": [1.0], "current_share": [1.0]}
    problem = bnc.Problem({"A": [1, 2]}, contracts, objective=bnc.Maximize(name))
    assert bnc.solve(problem).objective == 7
