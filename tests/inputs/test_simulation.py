import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnc

LEAST_LOSS = bnc.Minimize("expected_loss")
RMS = "eventid,rate,perspvalue,stddevi,stddevc,expvalue,peril\n"


def table(**columns):
    return pd.DataFrame({"event": [1, 2], "rate": [0.5, 0.25], "loss": [10.0, 40.0], **columns})


def layer_losses(simulation, **terms):
    terms = {"contract": ["layer"], "subject": simulation.contracts, **terms}
    return bnc.Problem(simulation, terms=terms, objective=LEAST_LOSS).losses[:, 0]


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 3.5 * values.std() / np.sqrt(values.size)


def test_each_event_occurs_a_poisson_number_of_times_independently():
    rows = bnc.simulate(table(rate=[3, 0.25]), 40_000).to_table()
    counts = pd.crosstab(rows["year"], rows["event"]).reindex(range(1, 40_001), fill_value=0)
    for name, rate in (("1", 3), ("2", 0.25)):
        seen = np.bincount(np.minimum(counts[name], 3))
        expected = np.diff([0, *stats.poisson.cdf([0, 1, 2], rate), 1]) * 40_000
        assert stats.chisquare(seen, expected).pvalue > 1e-3
    assert abs(counts.corr().iloc[0, 1]) < 0.02 and abs(counts["1"].autocorr()) < 0.02
    assert stats.kstest((rows["day"] - 1) / 365, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("columns", "law"),
    [
        ({"sdevi": 3, "sdevc": 5, "exp": 50}, stats.beta(1.05, 4.2, scale=50)),
        ({"StdDev": 5}, stats.gamma(4, scale=2.5)),
    ],
)
def test_a_loss_has_the_rows_mean_and_its_parts_of_the_deviation_added(columns, law):
    losses = bnc.simulate(table(**columns).head(1), 20_000).to_table()["loss"]
    assert law.mean() == pytest.approx(10) and law.std() == pytest.approx(
        8 if "exp" in columns else 5
    )
    assert stats.kstest(losses, law.cdf).pvalue > 1e-3


def test_contracts_hit_by_one_event_are_tied_by_their_correlated_parts():
    rows = table(event=1, rate=1, loss=100, contract=["A", "B"], sdevi=[2, 6], sdevc=8, exp=1000)
    losses = bnc.simulate(rows, 20_000).to_table()["loss"].to_numpy().reshape(-1, 2)
    assert np.cov(losses.T)[0, 1] == pytest.approx(8 * 8, rel=0.05)


def test_adding_a_contract_or_years_or_reordering_changes_no_loss():
    ours = table(sdevi=4, sdevc=3, exp=100)
    other = table(event=[2, 7], rate=[0.25, 2], sdevi=1, sdevc=5, exp=200)
    alone = bnc.simulate({"B": ours}, 500, seed=3).to_frame()["B"]
    together = bnc.simulate({"A": other, "B": ours[::-1]}, 800, seed=3).to_frame()["B"]
    assert np.array_equal(alone, together[:500])
    assert not np.array_equal(alone, bnc.simulate({"B": ours}, 500, seed=4).to_frame()["B"])


def test_an_oasis_file_keeps_its_name_and_its_losses_beside_another(tmp_path):
    for name in "AB":
        text = "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss\n1,1,2,0.5,10,3\n"
        (tmp_path / f"{name}.csv").write_text(text)
    alone, together = (bnc.simulate(path, 50).to_frame() for path in (tmp_path / "A.csv", tmp_path))
    assert alone["A"].any() and alone["A"].equals(together["A"])


def test_fresh_years_are_other_years_whatever_the_seed():
    terms = {"contract": ["layer"], "subject": ["losses"], "attachment": [20]}
    problem = bnc.Problem(bnc.simulate(table(), 4000, seed=0), terms=terms, objective=LEAST_LOSS)
    same, fresh = bnc.hold_out(problem, 0.5, seed=0)
    assert (len(same.losses), len(fresh), fresh.contracts) == (4000, 2000, ("layer",))
    assert abs(np.corrcoef(problem.losses[:2000, 0], fresh.losses[:, 0])[0, 1]) < 0.08
    assert_mean(fresh.losses[:, 0], 0.25 * 20)


def test_the_published_layer_with_and_without_secondary_uncertainty():
    """From the user guide of mynl/aggregate."""
    events = pd.DataFrame({"event": [1, 2, 3], "rate": 1.6 / 3, "loss": [100, 200, 1100]})
    uncertain = events.assign(StdDev=[100, 150, 600], ExpValue=2500)
    for rows, expected in ((uncertain, 154.21), (events, 53.33)):
        assert_mean(
            layer_losses(bnc.simulate(rows, 100_000), attachment=1000, limit=1000), expected
        )


def test_annual_terms_match_gemact():
    """GEMAct 1.3, by FFT: Poisson(2) events of gamma(2, 50) size, in the layer 100 xs 80."""
    simulation = bnc.simulate(table(rate=2, loss=100, sd=50 * 2**0.5).head(1), 200_000)
    layer = {"attachment": 80, "limit": 100}
    reinstated = {**layer, "aggregate_deductible": 20, "reinstatements": 2}
    paid = layer_losses(simulation, **reinstated)
    assert_mean(paid, 45.1516)
    assert [paid.std(), *np.quantile(paid, [0.95, 0.99])] == pytest.approx(
        [59.55, 174.45, 248.55], 0.01
    )
    assert_mean(
        layer_losses(simulation, **layer, aggregate_deductible=30, aggregate_limit=120), 34.5778
    )
    # At its pure premium, the profit is 0.
    priced = {
        "contract": ["losses"],
        **reinstated,
        "reinstatement_rate": "1;0.5",
        "premium": 32.2142,
    }
    problem = bnc.Problem(simulation, terms=priced, objective=bnc.Maximize("profit"))
    assert bnc.impact(problem).figures[0].after == pytest.approx(0, abs=0.35)


@pytest.mark.parametrize(
    ("attachment", "limit", "with_one", "unlimited"),
    [(10, 10, 6.6128, 6.9444), (20, 10, 2.4103, 2.4305), (10, 20, 9.2173, 9.3749)],
)
def test_matas_layers(attachment, limit, with_one, unlimited):
    """Mata (2000), Table 2. The Pareto sizes above 10 are cut into 2,000 equally likely events."""
    chances = (np.arange(2000) + 0.5) / 2000 / 8
    events = {"event": range(2000), "rate": 10 / 8 / 2000, "loss": 10 * chances ** (-1 / 3) - 10}
    simulation = bnc.simulate(pd.DataFrame(events), 100_000)
    assert_mean(layer_losses(simulation, attachment=attachment, limit=limit), unlimited)
    assert_mean(
        layer_losses(simulation, attachment=attachment, limit=limit, reinstatements=1), with_one
    )


def test_third_party_tables_give_their_published_figures(shared):
    five = bnc.simulate(shared / "events" / "five-events.csv", 200_000)
    largest = five.to_table().groupby("year")["loss"].max()
    assert five.annual_losses()["exact"].sum() == pytest.approx(715_000)
    assert 1 - len(largest) / 200_000 == pytest.approx(0.90484, abs=0.002)
    assert (largest > 1e7).sum() / 200_000 == pytest.approx(0.0253, abs=0.001)
    both = bnc.simulate([shared / "events" / f"elt{name}.csv" for name in "AB"], 2_000_000)
    assert both.annual_losses()["exact"].sum() == pytest.approx(151.397, abs=1e-3)
    assert_mean(both.losses.sum(axis=1), 151.397)
    for estimate, exact in (("mean-damage", 133_862.10), ("sampled", 132_314.17)):
        melt = bnc.simulate(shared / "oasis/ods1/gul_S1_melt.csv", 200_000, estimate=estimate)
        assert melt.annual_losses()["exact"].sum() == pytest.approx(exact, rel=1e-6)
        assert_mean(melt.losses[:, 0], exact)


def test_rows_that_no_beta_fits_keep_their_mean_and_are_counted(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        RMS + "1,1,10,50,50,20,w\n2,1,30,1,1,20,w\n3,1,20,1,1,20,w\n"
    )
    simulation = bnc.simulate(path, 20_000)
    assert_mean(simulation.losses[:, 0], 60)
    above, capped = simulation.warnings
    assert "1 row(s), from line 3 on, the mean is above" in above
    assert "2 row(s), from line 2 on, no beta" in capped


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (
            [RMS + "1,0.1,5,1,1,9,w\n2,-0.1,5,1,1,9,w\n"],
            "0.csv, line 3, column 'rate': -0.1 is negative",
        ),
        (
            [RMS + "1,0.1,5,1,1,9,w\n", RMS + "7,1,5,1,1,9,w\n1,0.2,5,1,1,9,w\n"],
            "1.csv, line 3: event 1 .* 0.1 in .*0.csv, line 2",
        ),
        ([RMS + "1,0.1,5,1,1,9,w\n1,0.1,6,1,1,9,w\n"], "line 3: an earlier row has the same event"),
        (
            [RMS + ",0.1,5,1,1,9,w\n2,0.1,5,1,1,9,w\n"],
            "line 2, column 'eventid': the cell is empty",
        ),
        ([RMS + "1,,5,1,1,9,w\n2,0.1,5,1,1,9,w\n"], "line 2, column 'rate': the cell is empty"),
        (["event,loss\n1,5\n"], "no column for the rate"),
        (["year,event,rate,loss\n1,1,1,5\n"], "has years"),
        (["event,rate,loss,sd of year\n1,1,5,0.3\n"], "'sd of year' may be a standard deviation"),
        (["event,rate,loss,perspcode\n1,1,5,GU\n1,1,4,GR\n"], "several kinds"),
        (["event,rate,loss\n1,1e9,5\n"], "too large"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, texts, message):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
    with pytest.raises(bnc.InputError, match=message):
        bnc.simulate(tmp_path, 100)


@pytest.mark.parametrize("name", ["years.csv", "years.csv.gz", "years.parquet"])
def test_the_written_years_read_back_as_the_simulation(tmp_path, command, name):
    rows = "1,0.9,10,3,3,90,wind\n2,0.4,30,9,9,90,quake\n"
    files = [tmp_path / "A.csv", tmp_path / "B.csv"]
    for file in files:
        file.write_text(RMS + rows)
    status, output, _ = command(
        "simulate", *files, "--years", 300, "--output", tmp_path / name, "--json"
    )
    assert (status, json.loads(output)["annual_losses"]["A"]["exact"]) == (0, pytest.approx(21))
    terms = {"contract": ["A", "B"], "attachment": 5, "limit": 10, "reinstatements": 1}
    in_wind = bnc.Minimize("cvar", confidence=0.6, basis="occurrence", events={"peril": "wind"})
    written, drawn = (
        bnc.impact(bnc.Problem(losses, terms=terms, objective=in_wind))
        for losses in (bnc.read_losses(tmp_path / name), bnc.simulate(files, 300))
    )
    assert [f.after for f in written.figures] == pytest.approx([f.after for f in drawn.figures])
    assert not written.warnings


def test_years_of_a_later_format_are_refused(tmp_path):
    (path := tmp_path / "y.csv").write_text(
        "year,event,loss,number_of_years,format_version\n1,1,5,9,2\n"
    )
    with pytest.raises(bnc.InputError, match="Upgrade bnc"):
        bnc.read_losses(path)
