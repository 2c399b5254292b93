"""Currencies, models' views, and totals beside their parts are never added up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc

OPENQUAKE = (
    "event_id,retention,claim,surplus,quota_shared,WXLR,year\n0,50,200,40,60,50,1\n"
    "1,50,400,80,120,150,3\n2,20,40,8,12,0,4\n3,150,900,180,270,300,7\n4,50,600,240,120,190,8\n"
)


@pytest.fixture(params=["years", "events"])
def annual_loss(request, tmp_path):
    """The annual loss of a table whose rows each occur once in ten years."""

    def read(*tables, **settings):
        for earlier in tmp_path.iterdir():
            earlier.unlink()
        for number, columns in enumerate(tables):
            frame = pd.DataFrame(columns)
            frame.insert(0, "EventId", columns.get("id", np.arange(len(frame))))
            frame = frame.drop(columns="id", errors="ignore")
            if request.param == "years":
                frame["Year"] = 1 + frame["EventId"] // 2
            else:
                frame["Rate"] = 0.1
            frame.to_csv(tmp_path / f"{number}.csv", index=False)
        if request.param == "years":
            return bnc.read_losses(tmp_path, years=10, **settings).losses.sum() / 10
        return bnc.simulate(tmp_path, 10, **settings).annual_losses()["exact"].sum()

    return read


@pytest.mark.parametrize(
    ("column", "labels", "message"),
    [
        ("Currency", ["USD", "JPY"], "several currencies"),
        ("unit", ["€", "£"], "several currencies"),
        ("Unit", ["USD", "USD 000"], "several units"),
        ("Model", ["A", "B"], "several models' views"),
        ("Model", ["Hurricane v21", "Hurricane v23"], "several models' views"),
        ("Quelle", ["RMS 23", "Verisk"], "several models' views"),
        ("Model version", [21, 23], "several models' views"),
    ],
)
def test_rows_in_two_currencies_or_models_stop_the_run(annual_loss, column, labels, message):
    table = {"Loss": [100, 300], column: labels}
    with pytest.raises(bnc.InputError, match=f"{column!r}.*{message}"):
        annual_loss(table)
    assert annual_loss(table, rows={column: labels[0]}) == pytest.approx(10)
    assert annual_loss(table, keep=column) == pytest.approx(40)


@pytest.mark.parametrize(
    "columns",
    [
        {"Currency": ["USD", "usd"]},
        {"Original Currency": ["USD", "JPY"]},
        {"Region": ["EUR", "NAM"]},
        {"ModelCode": [21, 27]},
        {"Model": ["US Hurricane", "JP Earthquake"]},
        {"Model": ["RMS", "AIR"], "Peril": ["wind", "flood"]},
        {"Model": ["RMS", "AIR"], "Contract": ["A", "B"]},
        {"Model": ["NAHU", "NAEQ"]},
        {"Damage": ["Total", "Partial"]},
    ],
)
def test_parts_of_one_loss_are_added(annual_loss, columns):
    assert annual_loss({"Loss": [100, 300], **columns}) == pytest.approx(40)


def test_files_in_two_currencies_stop_the_run(annual_loss):
    with pytest.raises(bnc.InputError, match=r"1.csv is in EUR and .*0.csv in USD"):
        annual_loss({"Loss": [100], "Currency": "USD"}, {"Loss (EUR)": [300]})


def test_files_in_two_units_or_views_stop_the_run(annual_loss):
    with pytest.raises(bnc.InputError, match=r"different units|is a percentage"):
        annual_loss({"Loss": [5000]}, {"Loss": ["30%"]})
    for names in (["XL1 gross", "XL1 net"], ["XL1 v21", "XL1 v23"]):
        with pytest.raises(bnc.InputError, match="another view"):
            annual_loss({"Loss": [500, 300], "Contract": names})


def test_rows_of_totals_stop_the_run(annual_loss):
    with pytest.raises(bnc.InputError, match="labelled 'All' that sum up the others"):
        annual_loss({"id": 1, "Peril": ["wind", "All", "surge"], "Loss": [100, 130, 30]})
    losses = [1, 2, 3, 5, 4, 9, 7, 1, 8, 2, 2, 4]
    for total in ("Book", "Total"):
        contracts = ["East", "West", total] * 4
        with pytest.raises(bnc.InputError, match=f"contract '{total}' is the sum of"):
            annual_loss({"id": np.arange(12) // 3 * 2, "Contract": contracts, "Loss": losses})


def test_a_claim_is_not_added_to_its_parts(tmp_path):
    (path := tmp_path / "losses.csv").write_text(OPENQUAKE)
    with pytest.raises(bnc.InputError, match="'claim' is the sum of the other columns"):
        bnc.read_losses(path, years=10)
    for settings in ({"ignore": "claim"}, {"columns": {"loss": "claim"}}):
        losses = bnc.read_losses(path, years=10, **settings)
        assert bnc.evaluate(losses, return_period=5).expected_loss == 214


@given(st.integers(0, 10**6), st.integers(2, 5))
def test_a_subtotal_is_found_among_any_columns(seed, parts):
    random = np.random.default_rng(seed)
    names = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel"]
    exact = random.lognormal(13, 1, (40, 6)) * (random.random((40, 6)) < 0.6)
    frame = pd.DataFrame(exact.round(), columns=names)
    assert not bnc.read_losses(frame).warnings
    chosen = np.sort(random.choice(6, parts, replace=False))
    frame.insert(int(random.integers(7)), "Group", exact[:, chosen].sum(axis=1).round())
    (warning,) = bnc.read_losses(frame).warnings
    assert f"'Group' is the sum of the other columns {names[chosen[0]]!r}" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A (USD),B (JPY)\n1,500,70000\n2,0,900\n", "different currencies or units"),
        ("year,A (USD),B (USD 000)\n1,5000,7\n2,0,9\n", "different currencies or units"),
        ("year,A (USD m),B (USD k)\n1,5,700\n2,0,900\n", "different currencies or units"),
        ("year,XL1 RMS,XL1 AIR\n1,500,700\n2,0,90\n", "another view"),
        ("year,A,B\n1,5000,70%\n2,0,90%\n", "'B' holds percentages"),
        ("year,A,Currency\n1,500,USD\n2,70000,JPY\n", "several currencies"),
        ("year,event,loss\n1,1,5000\n1,2,5%\n2,3,0\n", "'5%' is a percentage among amounts"),
    ],
)
def test_unlike_columns_stop_the_run(tmp_path, text, message):
    (tmp_path / "losses.csv").write_text(text)
    with pytest.raises(bnc.InputError, match=message):
        bnc.read_losses(tmp_path / "losses.csv")


def test_returns_may_have_such_names(tmp_path):
    (path := tmp_path / "t.csv").write_text("AIR.PA,RMS.PA,Fund (USD),Fund (EUR)\n1%,2%,4%,0.1\n")
    assert not bnc.read_losses(path).warnings


def test_a_contracts_table_shows_its_columns_and_its_premium_is_an_amount():
    contracts = {"contract": ["A", "B"], "premium": [900, 800], "zone": "US", "rating": "A"}

    def problem(**more):
        return bnc.Problem(
            {"A": [5000, 0], "B": [0, 7000]},
            contracts | more,
            objective=bnc.Maximize("premium"),
            constraints=[bnc.Constraint("share", per="zone", max=1)],
        )

    summary = " ".join(problem().summary().split())
    assert "Used 'contract', 'premium', 'zone' of contracts Unused 'rating'" in summary
    assert "several currencies" in bnc.impact(problem(Currency=["USD", "JPY"])).warnings[0]
    with pytest.raises(bnc.InputError, match="'4%' is a percentage"):
        problem(premium=["4%", "9%"])
