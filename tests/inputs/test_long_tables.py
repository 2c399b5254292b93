import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnc

YELT = "Year,Event ID,Treaty,Loss\n1,7,A,10\n1,7,B,5\n1,8,B,12\n4,9,A,3\n"
YEARLY = {"A": [10, 0, 0, 3, 0], "B": [17, 0, 0, 0, 0]}
SPLT = "Period,PeriodWeight,EventId,Year,Month,Day,SummaryId,SampleId,Loss\n"

event_rows = st.lists(
    st.tuples(st.integers(1, 6), st.integers(1, 3), st.sampled_from("AB"), st.integers(-3, 30)),
    min_size=2,
    max_size=14,
    unique_by=lambda row: row[:3],
).filter(lambda rows: len({row[2] for row in rows}) == 2)


def read(tmp_path, text, **settings):
    (tmp_path / "t.csv").write_text(text)
    return bnc.read_losses(tmp_path / "t.csv", **settings)


def columns(losses):
    return losses.to_frame().to_dict("list")


def from_rows(rows):
    frame = pd.DataFrame(rows, columns=["year", "event", "contract", "loss"])
    return bnc.read_losses(frame, years=7)


def events_by_year(rows):
    """For each of the 7 years, each event's losses to A and B."""
    years = [{} for _ in range(7)]
    for year, event, contract, loss in rows:
        years[year - 1].setdefault(event, [0, 0])["AB".index(contract)] += loss
    return [np.array(list(events.values()) or [[0, 0]]) for events in years]


@given(event_rows, st.sampled_from([[1, 1], [0.25, 1], [1, -0.5]]), st.integers(1, 6))
def test_both_bases_agree_with_plain_loops(rows, shares, rank):
    for basis, combine in (("aggregate", sum), ("occurrence", max)):
        worst = sorted((combine(events @ shares) for events in events_by_year(rows)), reverse=True)
        answer = bnc.evaluate(from_rows(rows), shares, return_period=7 / rank, basis=basis)
        assert (answer.var, answer.cvar) == pytest.approx((worst[rank - 1], np.mean(worst[:rank])))


@settings(max_examples=15)
@given(event_rows)
def test_the_least_occurrence_var_agrees_with_enumeration(rows):
    years = events_by_year(rows)
    least = np.inf
    for kept in itertools.combinations(years, 6):
        events = np.vstack(kept)
        below = np.vstack([np.column_stack([events, -np.ones(len(events))]), [-1, -1, 0]])
        limits, bounds = [0] * len(events) + [-1], [(0, 1), (0, 1), (None, None)]
        least = min(least, linprog([0, 0, 1], below, limits, bounds=bounds).fun)
    problem = bnc.Problem(
        from_rows(rows),
        objective=bnc.Minimize("var", return_period=3.5, basis="occurrence"),
        constraints=[bnc.Constraint("share", min=1)],
    )
    result = bnc.solve(problem, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, abs=1e-5))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (YELT, {"years": 5}),
        (YELT + "Total,,,30\n", {"years": 5}),
        (YELT.replace("8,B", "8, b "), {"years": 5}),
        ("year,event_id,A,B\n1,7,10,5\n1,8,0,12\n4,9,3,0\n", {"years": 5}),
        ("year,A,B\n1,10,17\n2,0,0\n3,0,0\n4,3,0\n", {"years": 5}),
        ("PeriodId,Weight,Layer,Loss\n1,0.2,A,10\n1,0.2,B,17\n4,0.2,A,3\n", {}),
        ("trial,contract,loss,n_years\n0,A,10,5\n0,B,17,5\n3,A,3,5\n", {}),
        ("year,contract,loss\n1,A,10\n1,B,17\n2,A,0\n3,B,0\n4,A,3\n5,A,0\n", {}),
        (
            "Trial,Type,Layer,Value\n1,Loss,A,10\n1,Premium,A,9\n1,Loss,B,17\n4,Loss,A,3\n",
            {"years": 5},
        ),
        (
            "Jahr,Vertrag,Art,Gewinn\n1,A,net,-10\n1,A,gross,-99\n1,B,net,-17\n4,A,net,-3\n",
            {
                "columns": {"year": "jahr", "contract": "Vertrag", "loss": "Gewinn"},
                "rows": {"Art": "net"},
                "returns": True,
                "years": 5,
            },
        ),
    ],
)
def test_each_layout_gives_the_same_years(tmp_path, text, settings):
    assert columns(read(tmp_path, text, **settings)) == YEARLY


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (YELT, {}, "--years N"),
        ("year,contract,loss\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n", {}, "--years N"),
        ("year,loss\n1,5\n3,6\n", {}, "--years N"),
        (YELT, {"years": 3}, "from 1 to 4"),
        (YELT.replace("4,9", "#N/A,9"), {"years": 5}, "line 5, column 'Year'"),
        (YELT.replace("9,A", "9,"), {"years": 5}, "line 5, column 'Treaty': the cell is empty"),
        (YELT, {"columns": {"loss": "Los"}}, "Did you mean 'Loss'"),
        ("Jahr,Vertrag,Schaden\n1,X,5\n1,Y,4\n3,X,2\n", {}, "--columns contract=Vertrag"),
        ("year,contract,claims\n1,X,5\n2,Y,4\n", {}, "may name the contracts"),
        ("scenario,probability,loss\n1,0.25,5\n2,0.25,4\n", {}, "sum to 0.5"),
        ("EventId,Rate,Loss,StdDevI\n1,0.01,5,1\n", {}, "event loss table.*no years"),
        ("year,layer,gross_loss,net_loss\n1,A,2,1\n", {"years": 2}, "could each be the loss"),
        ("year,Perspective,layer,loss\n1,GR,A,2\n1,RL,A,1\n", {"years": 2}, "several kinds"),
        ("year,layer,loss\n1,A,2\n1,B,1\n1,Total,3\n", {"years": 2}, "count twice"),
        ("date,ticker,return\n2024-01-01,A,0.1\n", {}, "--returns"),
        ("year,weight,layer,loss\n1,0.1,A,2\n1,0.2,B,1\n", {}, "give each year one"),
        ("year,weight,layer,loss\n1,0.7,A,2\n2,0.6,B,1\n", {}, "sum to 1.3"),
        (SPLT + "1,0.000033,1,1,1,1,1,1,5\n", {}, "does not settle it"),
        (SPLT + "1,0.000000,1,1,1,1,1,1,5\n", {}, "does not settle it"),
        (
            SPLT + "".join(f"{p},0.000010,1,1,1,1,1,1,5\n" for p in range(9, 96001, 50)),
            {},
            "settle",
        ),
        (SPLT + "1,0.001,1,1,1,1,1,1,5\n", {"years": 500}, "Correct one"),
        (SPLT + "1,0.001,1,1,1,1,1,1,5\n", {"estimate": "mean-damage"}, "no mean-damage"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_nothing_is_guessed(tmp_path, text, settings, message):
    with pytest.raises(bnc.InputError, match=message):
        read(tmp_path, text, **settings)


@pytest.mark.parametrize("names", [["7", "007"], ["1.1", "1.10"], ["FALSE", "true"], ["007", "A"]])
def test_contract_names_stay_as_written(tmp_path, names):
    text = "year,contract,loss\n" + "".join(f"1,{name},5\n" for name in names)
    assert list(read(tmp_path, text, years=2).contracts) == names


def test_an_id_that_has_been_a_float_is_the_same_contract(tmp_path):
    losses = read(tmp_path, "year,contract,loss\n1,1.0,5\n1,2.0,7\n", years=2)
    assert bnc.evaluate(losses, {"1": 0, "2": 1}, return_period=2).var == 7


def test_a_wide_table_may_have_contracts_named_like_long_columns(tmp_path):
    losses = read(tmp_path, "date,Value,Portfolio\n2024-01-01,1,2\n2024-01-02,3,4\n")
    assert columns(losses) == {"Value": [1, 3], "Portfolio": [2, 4]}


@pytest.mark.parametrize(
    ("weight", "years"), [("0.000333", None), ("0.003333", 300), ("0.000100", 10_000)]
)
def test_the_years_follow_from_a_printed_weight_only_if_it_is_clear(tmp_path, weight, years):
    text = f"{SPLT}1,{weight},1,1,1,1,1,1,5\n"
    assert len(read(tmp_path, text, years=None if years else 3000)) == (years or 3000)
    if years is None:
        with pytest.raises(bnc.InputError, match="--years"):
            read(tmp_path, text)


def test_an_splt_gives_samples_or_mean_damage_and_never_a_statistic(tmp_path):
    means = "2,0.5,1,1,1,1,1,-1,40\n2,0.5,1,1,1,1,1,-3,999\n"
    text = SPLT + means + "2,0.5,1,1,1,1,1,2,50\n2,0.5,1,1,6,1,1,2,7\n1,0.5,3,1,1,1,1,1,8\n"
    assert columns(read(tmp_path, text)) == {"1": [8, 0, 0, 57]}
    assert columns(read(tmp_path, text, samples=3)) == {"1": [8, 0, 0, 0, 57, 0]}
    assert columns(read(tmp_path, text, estimate="mean-damage")) == {"1": [0, 40]}
    assert columns(read(tmp_path, SPLT + means)) == {"1": [0, 40]}
    # The same event on two dates is two occurrences.
    assert bnc.evaluate(read(tmp_path, text), return_period=4, basis="occurrence").var == 50


@pytest.mark.parametrize(
    "header",
    ["SampleType,SummaryId,Period,EventId,MeanLoss", "type,summary_id,period_no,event_id,mean"],
)
def test_a_moment_table_gives_one_of_its_two_estimates(tmp_path, header):
    text = f"{header}\n1,1,2,1,40\n2,1,2,1,45\n"
    assert columns(read(tmp_path, text, years=2)) == {"1": [0, 40]}
    assert columns(read(tmp_path, text, years=2, estimate="sampled")) == {"1": [0, 45]}


def test_unequal_weights_are_not_renormalised(tmp_path):
    losses = read(tmp_path, SPLT + "1,0.01,1,1,1,1,1,1,100\n2,0.03,2,1,1,1,1,1,10\n")
    figures = [bnc.evaluate(losses, confidence=level) for level in (0.95, 0.98, 0.995)]
    assert [figure.var for figure in figures] == [0, 10, 100]
    assert figures[0].expected_loss == pytest.approx(1.3)


def test_a_file_for_each_contract_matches_events_between_files(tmp_path):
    (tmp_path / "A.csv").write_text("year,event,loss\n1,7,10\n4,9,3\n")
    (tmp_path / "B.csv").write_text("Event ID;Year;Loss\n7;1;5,0\n8;1;12\n")
    files = [tmp_path / "A.csv", tmp_path / "B.csv"]
    for source in (files, tmp_path, tmp_path / "*.csv", dict(zip("AB", files, strict=True))):
        losses = bnc.read_losses(source, years=5)
        assert columns(losses) == YEARLY
        assert bnc.evaluate(losses, return_period=5, basis="occurrence").var == 15


def test_a_contract_without_losses_may_be_absent_from_a_long_table(tmp_path):
    losses = read(tmp_path, YELT, years=5)
    answer = bnc.evaluate(losses, {"C": 1, "B": 1, "A": 0}, return_period=5, basis="occurrence")
    assert answer.var == 12
    assert "no row for 'C'" in answer.warnings[0]
    with pytest.raises(bnc.InputError, match="no row for 'B'"):
        bnc.evaluate(losses, {"A": 1, "BB": 1}, return_period=5)


def test_the_occurrence_basis_needs_events():
    with pytest.raises(bnc.InputError, match="no event column"):
        bnc.evaluate(YEARLY, return_period=5, basis="occurrence")


def test_the_problem_file_and_the_flags_say_the_same(tmp_path, command):
    (tmp_path / "t.csv").write_text(YELT.replace("Year", "Jahr").replace("\n", ",note\n"))
    (tmp_path / "p.toml").write_text(
        '[data]\nlosses = "t.csv"\nyears = 5\ncolumns = { year = "Jahr" }\n'
        '[objective]\nmaximize = "share"\n'
        '[[constraint]]\nof = "var"\nbasis = "occurrence"\nreturn_period = 5\nmax = 10\n'
    )
    flags = ["--return-period", 5, "--basis", "occurrence", "--json"]
    by_file = json.loads(command("evaluate", tmp_path / "p.toml", *flags)[1])
    by_flags = command(
        "evaluate", tmp_path / "t.csv", "--years", 5, "--columns", "year=Jahr", *flags
    )
    assert by_file == json.loads(by_flags[1])
    assert (by_file["var"], by_file["read"]["set_aside"]) == (15, ["note"])
    solved = json.loads(command("solve", tmp_path / "p.toml", "--json")[1])
    assert solved["shares"] == pytest.approx({"A": 7 / 12, "B": 10 / 12}, abs=1e-4)


@pytest.mark.parametrize(
    ("table", "ept", "calculation", "settings"),
    [
        *(
            (f"{name}_splt", f"{name}_ept", calculation, {"estimate": estimate})
            for name in ("ods1/gul_S1", "ods1/gul_S2", "piwind/il_S1")
            for calculation, estimate in ((1, "mean-damage"), (2, None))
        ),
        ("ods1/gul_S2_mplt", "ods1/gul_S2_ept", 1, {}),
        ("piwind/il_S1_mplt", "piwind/il_S1_ept", 1, {}),
    ],
)
def test_oasis_own_answers_are_reproduced(shared, table, ept, calculation, settings):
    losses = bnc.read_losses(shared / "oasis" / f"{table}.csv", **settings)
    rows = pd.read_csv(shared / "oasis" / f"{ept}.csv").query(f"EPCalc == {calculation}")
    rows = rows[(len(losses) % rows.ReturnPeriod == 0) & (rows.ReturnPeriod > 1)]
    assert len(rows) >= 40
    for row in rows.itertuples():
        shares = [name == str(row.SummaryId) for name in losses.contracts]
        basis = "occurrence" if row.EPType <= 2 else "aggregate"
        answer = bnc.evaluate(
            losses, np.float64(shares), return_period=row.ReturnPeriod, basis=basis
        )
        figure = answer.var if row.EPType % 2 else answer.cvar
        assert figure == pytest.approx(row.Loss, rel=5e-6, abs=0.02), row


def test_a_coarse_weight_gives_the_years_only_if_the_rows_rule_out_other_round_numbers(tmp_path):
    def table(weight, last):
        periods = range(last // 40, last + 1, last // 40)
        return SPLT + "".join(f"{p},{weight},1,1,1,1,1,1,5\n" for p in periods)

    assert len(read(tmp_path, table("0.000001", 1_000_000))) == 1_000_000
    for weight, last in (("0.000001", 900_000), ("0.000002", 450_000), ("0.000002", 600_000)):
        with pytest.raises(bnc.InputError, match="--years"):
            read(tmp_path, table(weight, last))
    (warning,) = read(tmp_path, table("0.000010", 96_000)).warnings
    assert "from 96,000 to 105,263" in warning


def test_unequal_weights_that_six_decimals_cannot_show_are_not_taken_as_exact(tmp_path):
    def table(tail_weight):
        rows = [(period, tail_weight, 900) for period in range(1, 31)] + [(31, "0.010000", 5)]
        return SPLT + "".join(f"{p},{w},1,1,1,1,1,1,{loss}\n" for p, w, loss in rows)

    for printed in ("0.000000", "0.000001"):
        with pytest.raises(bnc.InputError, match="'PeriodWeight' is rounded to six decimals"):
            read(tmp_path, table(printed))
    assert "off by 2.5%" in read(tmp_path, table("0.000020")).warnings[0]
    for weight, extra, var in (("0.0000004", {}, 900), ("0", {"keep": "PeriodWeight"}, 5)):
        losses = read(tmp_path, table(weight), **extra)
        assert (bnc.evaluate(losses, confidence=0.99999).var, losses.warnings) == (var, ())


def test_equal_samples_of_a_year_do_not_shrink_the_standard_error(tmp_path):
    def error(samples):
        rows = [(p, s) for p in range(1, 21) for s in range(1, samples + 1)]
        text = SPLT + "".join(f"{p},0.05,1,1,1,1,1,{s},{p * p}\n" for p, s in rows)
        return bnc.evaluate(read(tmp_path, text), confidence=0.8).cvar_standard_error

    excess = np.maximum(np.arange(1, 21) ** 2 - 16**2, 0) / 0.2
    assert [error(1), error(100)] == pytest.approx([excess.std() / 20**0.5] * 2)


def test_rows_are_matched_as_numbers_but_contracts_as_written(tmp_path):
    text = "year,contract,share,loss\n1,007,0.50,5\n1,7,0.5,30\n1,7,1.0,200\n"
    for rows, total in (({"share": "5e-1"}, 35), ({"share": 1}, 200), ({"contract": 7}, 230)):
        assert read(tmp_path, text, years=1, rows=rows).losses.sum() == total
