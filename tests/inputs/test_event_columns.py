"""The rates and deviations of event loss tables, in the forms that models export."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnc

CLIMADA = (
    "haz_type,unit,event_id,event_name,event_frequency,frequency_unit,at_event,eai_exp,exp_lat\n"
    "TC,USD,1,a,0.02,{},1000000,20000,26.1\n,,2,b,0.01,,3000000,20000,26.2\n,,,,,,,10000,26.3\n"
)


@pytest.fixture
def simulate(tmp_path):
    def run(text, years=10, **settings):
        (tmp_path / "elt.csv").write_text(text)
        return bnc.simulate(tmp_path / "elt.csv", years, **settings)

    return run


@pytest.mark.parametrize(
    ("text", "settings", "annual_loss"),
    [
        (CLIMADA.format("1/year"), {"columns": {"loss": "at_event"}}, 50_000),
        (CLIMADA.format("1/month"), {}, 600_000),
        ("id,rate,loss,per\n1,0.1,10,per month\n2,0.1,10,per year\n", {}, 13),
        ("id,Monthly rate,loss\n1,0.1,10\n", {}, 12),
        ("id,n per 1000 years,loss\n1,20,100\n", {"columns": {"rate": "n per 1000 years"}}, 2),
        ("id,Rate (%),loss\n1,2,100\n", {}, 2),
        ("id,rate,loss,weight\n1,0.1,10,1\n", {}, 1),
    ],
)
def test_rates_become_events_a_year(simulate, text, settings, annual_loss):
    exact = simulate(text, **settings).annual_losses()["exact"].sum()
    assert exact == pytest.approx(annual_loss)


@pytest.mark.parametrize(
    ("name", "cell", "columns"),
    [
        ("CV", "0.8", {}),
        ("CV", "0.8", {"deviation": "CV"}),
        ("Coefficient of variation (%)", "80", {}),
        ("Spread", "80%", {"cv": "Spread"}),
        ("Variance", "6.4e11", {"deviation": "Variance"}),
    ],
)
def test_each_form_of_spread_gives_the_same_deviation(simulate, name, cell, columns):
    text = "EventId,Rate,Loss,{},Exposure\n1,0.02,1000000,{},20000000\n"
    expected = simulate(text.format("StdDev", 800_000), 2000).losses
    assert expected.any()
    assert simulate(text.format(name, cell), 2000, columns=columns).losses == pytest.approx(
        expected
    )


@pytest.mark.parametrize("whole", [{}, {"SDLoss": 50.0}])
def test_fully_correlated_contracts_share_their_quantile(whole):
    table = {"EventId": 1, "SummaryId": np.arange(10), "EventRate": 1.0, "MeanLoss": 100.0}
    table |= {**whole, "SDLossInd": 0.0, "SDLossCor": 50.0}
    losses = bnc.simulate(pd.DataFrame(table), 20_000)
    var = bnc.evaluate(losses, confidence=0.99, basis="occurrence").var
    # P(no event above x) = exp(−P(loss > x)), and each loss is one gamma, ten times.
    assert var == pytest.approx(10 * stats.gamma.isf(-np.log(0.99), 4, scale=25), rel=0.03)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (CLIMADA.format("1/fortnight"), {}, "'1/fortnight' is no known span of time"),
        ("id,rate,loss,investigation_time\n1,0.1,10,50\n", {}, "span of time"),
        (
            "Model,Weight,id,Rate,Loss\nA,0.5,1,0.01,10\nB,0.5,9,0.01,12\n",
            {},
            "'Weight' may weight",
        ),
        ("id,rate,loss\n1,0.1,5%\n", {}, "'5%' is a percentage"),
        ("id,rate,loss,u\n1,0.1,1e6,0.8\n", {"columns": {"deviation": "u"}}, "--columns cv=u"),
        ("id,rate,loss,LossStdDevSecondary\n1,0.1,9,2\n", {}, "may be a standard deviation"),
        ("id,rate,loss,sd,sdi,sdc\n1,0.1,900,200,50,50\n", {}, "do not add up"),
        ("EventId,SummaryId,SampleType,EventRate,MeanLoss\n1,1,1,nan,5\n", {}, "MPLT or SPLT"),
    ],
)
def test_a_rate_or_spread_in_doubt_stops_the_run(simulate, text, settings, message):
    with pytest.raises(bnc.InputError, match=message):
        simulate(text, **settings)


def test_ids_that_two_perils_share_get_a_warning():
    def warnings(first, second, **more):
        tables = [{"id": [1, 2], "rate": 0.004, "loss": 100.0, "Peril": p} for p in (first, second)]
        frames = {"a": pd.DataFrame(tables[0]), "b": pd.DataFrame(tables[1] | more)}
        return " ".join(bnc.simulate(frames, 10).warnings)

    assert "is both 'wind' and 'quake'" in warnings("wind", "quake")
    assert "is both 'Sturm' and 'Erdbeben'" in warnings("Sturm", "Erdbeben")
    assert not warnings("wind", "quake", id=[3, 4])
    assert not warnings("wind", "surge")
