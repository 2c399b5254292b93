"""What is no contract or no scenario is set aside or named, and nothing else is."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc

ROWS = 24
RANDOM = np.random.default_rng(0)
LOSSES = pd.DataFrame(
    RANDOM.integers(2000, 90000, (ROWS, 3)) * (RANDOM.random((ROWS, 3)) < 0.6),
    columns=["Florida", "Gulf", "Japan"],
)
RETURNS = pd.DataFrame(RANDOM.normal(0, 0.02, (ROWS, 3)).round(5), columns=["MSFT", "KO", "XOM"])
COUNTER = np.arange(1, ROWS + 1)
DAYS = pd.bdate_range("2023-12-20", periods=ROWS)
MONTHS = pd.date_range("2022-07-01", periods=ROWS, freq="MS")
EVENTS = {"Year": COUNTER // 2 + 1, "EventId": COUNTER}
RATES = RANDOM.uniform(1e-4, 0.02, ROWS)
GROSS = RANDOM.integers(1000, 90000, ROWS)


def read(tmp_path, table, **settings):
    text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
    (tmp_path / "t.csv").write_text(text)
    return bnc.read_losses(tmp_path / "t.csv", **settings)


def as_numbers(dates, form):
    return dates.strftime(form).astype(int)


@pytest.mark.parametrize("is_returns", [False, True])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("when", as_numbers(DAYS, "%Y%m%d")),
        ("when", as_numbers(DAYS, "%Y%m%d")[::-1]),
        ("stichtag", as_numbers(DAYS, "%d%m%Y")),
        ("V1", as_numbers(MONTHS, "%Y%m")),
        ("stamp", DAYS.as_unit("ms").astype(int)),
        ("serial", (DAYS - pd.Timestamp("1899-12-30")).days),
        ("when", (2020 + COUNTER / 12).round(3)),
        ("vintage", 1990 + COUNTER),
        ("Quarter", 20200 + COUNTER // 4 * 10 + COUNTER % 4 + 1),
        ("Jahr", COUNTER),
        ("level_0", COUNTER - 1),
        ("Obs.", COUNTER),
        ("#", COUNTER),
        ("rank", RANDOM.permutation(COUNTER)),
        ("Run ID", RANDOM.permutation(9000)[:ROWS] + 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_and_counters_are_set_aside_with_a_note(tmp_path, name, values, is_returns):
    table = RETURNS if is_returns else LOSSES
    losses = read(tmp_path, {name: np.array(values), **table}, returns=is_returns)
    assert losses.contracts == tuple(table)
    assert np.array_equal(losses.losses, -table if is_returns else table)
    assert f"column {name!r}" in losses.origin.notes[0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("AnnualFrequency", RATES),
        ("lambda", RATES),
        ("TIV", GROSS * 1000),
        ("ExposedValue", GROSS * 1000),
        ("StdDevI", GROSS),
        ("Return Period", 1 / RATES),
        ("Insured Value (USD m)", GROSS * 1000),
        ("Magnitude", 5 + 100 * RATES),
        ("PerilCode", COUNTER % 3 + 1),
        ("Region", ["NA"] * ROWS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_events_own_figures_are_no_contracts(tmp_path, name, values):
    table = pd.DataFrame({**EVENTS, **LOSSES, name: values})
    for losses in (read(tmp_path, table, years=20), bnc.read_losses(table, years=20)):
        assert (losses.contracts, losses.origin.set_aside) == (tuple(LOSSES), (name,))
        assert losses.losses.sum() == LOSSES.to_numpy().sum()


@pytest.mark.parametrize(
    ("name", "table", "settings", "cause"),
    [
        ("zeile", {"zeile": COUNTER, **LOSSES}, {}, "counts up"),
        ("Freq", {"Freq": RATES, **LOSSES}, {}, "event loss table"),
        ("nu", {"nu": RATES, **LOSSES}, {}, "event loss table"),
        ("pw", {"pw": RATES / RATES.sum(), **LOSSES}, {}, "--columns weight=pw"),
        ("RP", {"RP": [10, 50, 200], "Gulf": [1, 7, 9]}, {}, "exceedance curve"),
        ("T", {"T": [5, 10, 50, 100, 250], "Gulf": [0, 1, 7, 8, 9]}, {}, "exceedance curve"),
        ("book", {**EVENTS, **LOSSES, "book": 5e8}, {"years": 20}, "exposure"),
        ("Reinst Premium", {**EVENTS, **LOSSES, "Reinst Premium": GROSS}, {"years": 20}, "premium"),
        ("NumEvents", {"year": COUNTER, **LOSSES, "NumEvents": GROSS % 4}, {}, "count"),
        ("Gross", {"year": COUNTER, "Gross": GROSS, "Net": GROSS // 2}, {}, "views"),
        ("A_gross", {"A_gross": GROSS, "A_ceded": GROSS // 3, "B": GROSS[::-1]}, {}, "views"),
        ("before", {**EVENTS, "before": GROSS, "after": GROSS * 0.7}, {"years": 20}, "views"),
        ("SPX", {**RETURNS, "SPX": 4000 + GROSS / 100}, {"returns": True}, "far larger"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_column_stops_the_run_until_a_setting_decides(
    tmp_path, name, table, settings, cause
):
    with pytest.raises(bnc.InputError, match=f"column '{name}'.*{cause}.*--keep"):
        read(tmp_path, table, **settings)
    assert name in read(tmp_path, table, keep=name, **settings).contracts
    assert name not in read(tmp_path, table, ignore=name, **settings).contracts


def test_a_column_in_the_contracts_or_shares_table_is_a_contract(tmp_path, command):
    table = pd.DataFrame({"Index": [1, 2, 3, 4], "Gross": [9, 0, 5, 4], "Net": [1, 0, 2, 4]})
    table.to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "c.csv").write_text("contract,share\nIndex,1\nGross,1\nNet,1\n")
    for verb, flag in (("evaluate", "--shares"), ("solve", "--contracts")):
        output = command(verb, tmp_path / "t.csv", flag, tmp_path / "c.csv", "--confidence", 0.5)[1]
        assert "'Index', 'Gross', 'Net'" in output
    problem = bnc.Problem(table, {"contract": list(table)}, objective=bnc.Minimize("share"))
    assert problem.names == tuple(table)
    assert bnc.evaluate(table, dict.fromkeys(table, 1), confidence=0.75).var == 11


@pytest.mark.parametrize(
    "table",
    [
        {"A": [1, 2, 3, 4, 5], "B": [0.5, 9, 0, 2, 1]},
        {"X": range(1, 11), "Y": [0] * 9 + [100]},
        {"loss1": range(1, 101), "loss2": range(200, 0, -2)},
        {"A": [10, 20, 50, 100, 200], "B": [1, 2, 3, 5, 8]},
        {"safe": [5] * 10, "risky": [0] * 9 + [40]},
        {"stocks": [-18, 1, 45], "index": [-14, 0, 40]},
        {"Day": [0, 5000, 700], "Night": [900, 0, 20]},
        {"Madrid": [120, 4500, 870], "Paris": [300, 20, 9000]},
        {"Basic": [1, 9, 4], "Premium": [0, 7, 2]},
        {"High": [0, 0, 50], "Low": [5, 8, 10], "Open": [1, 0, 3]},
        {"ND": [0, 5, 3], "SD": [4, 0, 9], "GU": [1, 2, 0], "GR": [3, 1, 5]},
        {"Fixed rate": [0.1, 0.5, 0.3], "Floating rate": [0.2, 0.1, 0.6]},
        {"KEY": [12, 85, 40], "NET": [7, 2, 66], "madrid": [3, 1, 2]},
        {"cash": [0.5] * 4, "risky": [0, 900, 0, 400]},
        {"c1": RATES, "c2": GROSS},
        {"Florida": np.sort(GROSS), "Gulf": GROSS},
    ],
)
def test_contracts_that_only_resemble_something_else_stay(tmp_path, table):
    for losses in (read(tmp_path, table), bnc.read_losses(pd.DataFrame(table))):
        assert losses.contracts == tuple(table)


@given(
    st.lists(st.lists(st.integers(-3, 12), min_size=3, max_size=3), min_size=1, max_size=12),
    st.sampled_from([1, 0.01, 1e6]),
    st.booleans(),
)
def test_arrays_and_plainly_named_columns_are_taken_as_they_are(rows, unit, is_sorted):
    matrix = (np.sort(rows, axis=0) if is_sorted else np.array(rows)) * [unit, 1, 1]
    for table in (matrix, pd.DataFrame(matrix, columns=["a", "b", "c"])):
        assert np.array_equal(bnc.read_losses(table).losses, matrix)


@pytest.mark.parametrize("first", ["year", "", "Jahr"])
@pytest.mark.parametrize("terms", [["Premium"], ["Limit (USD)", "Net premium", "Share %"]])
def test_rows_of_the_contracts_terms_are_set_aside(tmp_path, first, terms):
    above = "".join(f"{term},70,80\n" for term in terms)
    losses = read(tmp_path, f"{first},A,B\n{above}1,5,0\n2,0,9\n3,4,4\n")
    assert losses.losses.tolist() == [[5, 0], [0, 9], [4, 4]]
    assert f"line 2 ({terms[0]})" in losses.origin.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,A\nBeitrag,7\n1,5\n2,0\n",
        "day,A\nBeitrag,7\n2024-01-02,5\n2024-01-03,0\n",
        "scenario,A\nPremium,7\nboom,5\nbust,0\n",
    ],
)
def test_a_doubtful_row_stops_the_run_until_it_is_kept(tmp_path, text):
    label = text.split()[1].split(",")[0]
    with pytest.raises(bnc.InputError, match=f"line 2.*--keep {label}"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, keep=label)) == 3


def test_an_unlabelled_row_of_premiums_is_named(tmp_path):
    with pytest.raises(bnc.InputError, match=r"line 2.*a row without an id"):
        read(tmp_path, "year,A,B\n,70,80\n1,5,0\n2,0,9\n3,4,4\n")
    matrix = np.vstack([np.full(8, 9), np.tile(100 * np.eye(8), (4, 1))])
    (warning,) = read(tmp_path, pd.DataFrame(matrix).add_prefix("XL")).warnings
    assert "line 2 has a figure for every contract" in warning


def test_a_total_shows_that_the_first_column_is_a_label(tmp_path):
    text = "UW,A,B,Grand Total\n3,,20,20\n10,100,,100\n14,4,6,10\n"
    assert read(tmp_path, text).losses.tolist() == [[0, 20], [100, 0], [4, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A,B\n,1,2\n,3,4\n", "line 2, column 'year': the cell is empty"),
        ("year,A,B\n1,1,2\nyear,A,B\n2,3,4\n", "line 3 starts a second table"),
        ("year,A,B\n1,1,NA\n2,3,NA\n", "column 'B': 'NA' is not a number"),
        ("year,A,B\n1,1,-9999\n2,3,4\n", "'-9999' marks a missing value"),
        ("Row Labels,1,2\nXL1,5,\nXL2,,7\n", "Swap the rows and columns"),
        ("year,A\n1,5\n2,0\n3,1\nMax,5\nMin,0\n", "line 5.*'Max' is not a scenario"),
        ("year,A\nMean,2\n1,5\n2,0\n", "line 2.*'Mean' is not a scenario"),
        (",A\n192607,3\n192608,-2\n192609,1\n\n1927,29\n", "line 6 starts a second table"),
        ("Row Labels,A,B,Grand Total\n1,,2,9\n2,3,,3\n", "'Grand Total' is not the sum"),
        ("Catalog,year,loss\nSTC,1,5\nSTC2,2,3\n", "several kinds"),
        ("year,A\n1,5\n2,0\nAll 2 years,5\n", "line 4.*is not a scenario"),
        ("Jahr,Schaden\n1,5\n1,7\n2,3\n", "'1' appears twice"),
        ("year,view,loss\n1,Gross,5\n1,Net,3\n", "several kinds.*--rows view=Gross"),
    ],
)
def test_other_faults_are_named(tmp_path, text, message):
    with pytest.raises(bnc.InputError, match=message):
        read(tmp_path, text)


def test_simulated_years_are_told_by_content_too(tmp_path):
    losses = read(tmp_path, "Set,Year,Event,Loss\nSTC,1,1,5\nHIST,1,2,900\n", years=2)
    assert losses.losses.tolist() == [[5], [0]]


def test_a_column_that_may_name_contracts_gets_a_warning(tmp_path):
    text = "year,event,peril,Kunde,loss\n1,1,WS,Acme,5\n1,2,EQ,Best,7\n2,3,WS,Acme,1\n"
    (warning,) = read(tmp_path, text, years=3).warnings
    assert "--columns contract=Kunde" in warning


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,event,GroundUpLoss,RetainedLoss\n1,1,9,4\n", "--columns loss=GroundUpLoss"),
        ("year,Subject,A,B\n1,3,1,2\n2,9,5,4\n3,8,7,1\n", "'Subject' is the sum"),
    ],
)
def test_other_signs_of_counting_a_loss_twice_get_a_warning(tmp_path, text, warning):
    assert warning in read(tmp_path, text, years=3).warnings[0]


def test_a_row_of_terms_is_found_anywhere(tmp_path):
    rows = [f"{year},{year * 7 % 5}\n" for year in range(1, 200)]
    text = "year,A\n" + "".join([*rows[:90], "Premium 2025,70\n", *rows[90:]])
    assert read(tmp_path, text).losses.max() == 4


def test_stress_scenarios_are_no_terms(tmp_path):
    assert len(read(tmp_path, "scenario,A\nOil price,7\nRate up,5\nSquall line,0\n")) == 3


def test_an_analysis_id_does_not_rename_a_contracts_own_file(tmp_path):
    for name, first in (("A", 501), ("B", 601)):
        rows = f"{first},1,1,5\n{first + 1},2,2,7\n"
        (tmp_path / f"{name}.csv").write_text("anlsid,year,event,loss\n" + rows)
    assert bnc.read_losses(tmp_path, years=3).contracts == ("A", "B")
