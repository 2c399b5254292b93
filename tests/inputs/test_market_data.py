"""Prices, returns and weights as pandas, yfinance and R write them."""

import numpy as np
import pandas as pd
import pytest

import bnc

DATES = pd.bdate_range("2024-01-25", periods=40, name="Date")
STEPS = np.random.default_rng(3).normal(0, 0.02, (40, 2))
PRICES = pd.DataFrame([80, 1.1] * np.exp(STEPS.cumsum(axis=0)), DATES, ["KO", "EURUSD=X"])
RETURNS = PRICES.pct_change().iloc[1:]
QUOTES = pd.concat(
    {"Adj Close": PRICES, "Close": PRICES + 1, "Low": PRICES - 0.1, "Volume": PRICES * 1e4 // 1},
    axis="columns",
    names=["Price", "Ticker"],
)
LONG = PRICES.rename_axis(columns="code").stack().rename("close").reset_index()


def read(tmp_path, text, **settings):
    (tmp_path / "t.csv").write_text(text)
    return bnc.read_losses(tmp_path / "t.csv", **settings)


def assert_returns(losses, returns=RETURNS):
    assert sorted(losses.contracts) == sorted(returns)
    assert losses.to_frame()[list(returns)].to_numpy() == pytest.approx(-returns.to_numpy())
    assert losses.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        PRICES.to_csv(),
        PRICES.to_csv(index=False),
        PRICES[::-1].to_csv(),
        PRICES[::-1].to_csv(date_format="%m/%d/%Y"),
        PRICES[::-1].to_csv(date_format="%d.%m.%Y", sep=";", decimal=","),
        PRICES[::-1].to_csv(date_format="%Y%m%d", index_label="when"),
        PRICES.sample(frac=1, random_state=1).to_csv(),
        QUOTES.to_csv(),
        "Quotes\n\n" + QUOTES.to_csv().replace("\n", ",\n\n"),
        QUOTES.swaplevel(axis="columns").to_csv(),
        QUOTES.rename_axis(columns=[None, None]).to_csv(),
        QUOTES.set_axis([f"{t}.{f}" for f, t in QUOTES.columns], axis="columns").to_csv(),
        LONG.to_csv(index=False),
        LONG[::-1].rename(columns={"code": "Ticker"}).assign(volume=7).to_csv(index=False),
    ],
    ids=range(14),
)
def test_prices_give_their_returns_and_are_never_taken_for_returns(tmp_path, text):
    assert_returns(read(tmp_path, text, prices=True))
    with pytest.raises(bnc.InputError, match="--prices"):
        read(tmp_path, text, returns=True)


def test_quotes_in_a_dataframe_or_a_workbook(tmp_path):
    QUOTES.to_excel(tmp_path / "q.xlsx")
    for source in (QUOTES, QUOTES[::-1], tmp_path / "q.xlsx"):
        assert_returns(bnc.read_losses(source, prices=True))


def test_no_return_spans_a_missing_price(tmp_path):
    prices = PRICES.copy()
    prices.iloc[[0, 7], 1] = np.nan
    long = prices.stack().dropna().rename("price").rename_axis(["date", "symbol"]).to_csv()
    for text in (prices.to_csv(na_rep="null"), long):
        with pytest.raises(bnc.InputError, match=r"column 'EURUSD=X'.*--missing drop"):
            read(tmp_path, text, prices=True)
        losses = read(tmp_path, text, prices=True, missing="drop")
        assert_returns(losses, (prices / prices.shift() - 1).dropna())


@pytest.mark.parametrize("code", ["", "NA", "#N/A", ".", "-99.99", "-999"])
def test_a_missing_return_stops_the_run_or_drops_its_row(tmp_path, code):
    returns = RETURNS.copy()
    returns.iloc[5, 0] = np.nan
    text = returns.to_csv(na_rep=code)
    with pytest.raises(bnc.InputError, match=r"line 7, column 'KO'.*--missing drop"):
        read(tmp_path, text, returns=True)
    assert_returns(read(tmp_path, text, returns=True, missing="drop"), returns.dropna())


@pytest.mark.parametrize("table", [RETURNS + 1, RETURNS.abs(), 100 + 200 * RETURNS])
def test_positive_gains_that_do_not_drift_are_no_prices(tmp_path, table):
    assert_returns(read(tmp_path, table.to_csv(), returns=True), table)


def test_dates_of_unclear_order_are_not_guessed(tmp_path):
    with pytest.raises(bnc.InputError, match="order of the dates is unclear"):
        read(tmp_path, "Date,A\n01/02/2024,100\n02/01/2024,101\n", prices=True)


@pytest.mark.parametrize(
    "text",
    [
        '"A" "B"\n"1" 0.5 -0.25\n"2" -1 2\n',
        '"A" "B"\n"1" 0,5 -0,25\n"2" -1 2\n',
        "A B\n1 0.5 -0.25\n2 -1 2\n",
        "A\tB\nr1\t0.5\t-0.25\nr2\t-1\t2\n",
        '"Date","A","B"\n"1",2024-01-02,0.5,-0.25\n"2",2024-01-03,-1,2\n',
        "      A      B\n    0.5  -0.25\n     -1      2\n",
    ],
)
def test_tables_as_r_writes_them(tmp_path, text):
    assert_returns(
        read(tmp_path, text, returns=True), pd.DataFrame({"A": [0.5, -1], "B": [-0.25, 2]})
    )


def test_spaces_in_one_column_do_not_part_it(tmp_path):
    assert read(tmp_path, "Layer one\n1 234\n2 500\n").losses.tolist() == [[1234], [2500]]
    with pytest.raises(bnc.InputError, match="'5 m' is not a number"):
        read(tmp_path, "Layer one\n5 m\n6 m\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.csv", "B,0.75\nA,0.25\n"),
        ("w.csv", "B,A\n0.75,0.25\n"),
        ("w.csv", ",A,B\n0,0.25,0.75\n"),
        ("w.csv", '"","x"\n"B",0.75\n"A",0.25\n'),
        ("w.csv", "Symbol,Name,Weight\nB,Best,75%\nA,Acme,25%\n"),
        ("w.json", '{"weights": {"B": 0.75, "A": 0.25}}'),
    ],
)
def test_weights_as_other_libraries_save_them(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    shares = bnc.read_shares(tmp_path / name)
    assert bnc.evaluate({"A": [4, 4], "B": [40, 40]}, shares, confidence=0.5).var == 31


def test_weights_in_percent_are_not_taken_for_shares(tmp_path):
    (tmp_path / "w.csv").write_text("asset,weight\nA,25\nB,75\n")
    with pytest.raises(bnc.InputError, match="in percent"):
        bnc.evaluate({"A": [4], "B": [40]}, bnc.read_shares(tmp_path / "w.csv"), confidence=0.5)
