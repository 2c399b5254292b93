"""Synthetic files in the layouts of vendors and libraries give the right figure, or a message."""

import json
from pathlib import Path

import pytest

RETURNS = {"var": 0.034525, "expected_loss": -0.0087907, "names": ["AAA", "BBB"]}
GAINS = "--returns --confidence 0.8"
PRICES = "--prices --confidence 0.8"
YEARS = "--years 10 --return-period 5"
ONE_LOSS = {"var": 100, "expected_loss": 25}


@pytest.fixture(autouse=True)
def in_samples(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "samples")


def answer(command, line):
    status, output, errors = command(*line.split(), "--json")
    assert status == 0, errors
    document = json.loads(output)
    return document | {"names": document["read"]["contract_names"]}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        *(
            (f"{name} {GAINS}", RETURNS)
            for name in (
                *("pct_change.csv", "r_na.csv", "r_write_table.csv", "r_write_zoo.txt"),
                *("id_Month2.csv", "id_yyyymm.csv", "id_timestamp.csv", "r_X.csv", "pd_index.csv"),
                *("long_symbol.csv", "long_symbol.csv --years 10", "yf_returns_multi.csv"),
            )
        ),
        *((f"{name} {PRICES}", RETURNS) for name in ("prices.csv", "yf_multi.csv")),
        (f"yf_one.csv {PRICES}", {"var": 3 / 102, "names": ["AAA"]}),
        (f"yahoo_old.csv {PRICES}", {"var": 3 / 102, "names": ["Adj Close"]}),
        (f"late_start.csv {GAINS} --missing drop", {"var": 0.034525, "scenarios": 7}),
        (f"kf_blocks.csv {GAINS}", {"var": 3.46, "expected_loss": -0.878}),
        (f"kf_sentinel.csv {GAINS} --missing drop", {"var": 3.46, "expected_loss": -6.89 / 7}),
        *(
            (f"{name} {YEARS}", ONE_LOSS | {"names": [loss]})
            for name, loss in (
                ("climada_year.csv", "at_event"),
                ("yelt_gu_gr.csv --columns loss=GR", "GR"),
                *((f"rms_{name}.csv", "perspvalue") for name in ("plt", "plt_eu", "persp")),
            )
        ),
        *(
            (f"{name} {YEARS}", {"var": 100, "expected_loss": 60, "names": ["XL1", "XL2"]})
            for name in ("x_pivot.xlsx", "x_pivot0.xlsx")
        ),
        ("splt_800k.csv --confidence 0.8 --years 800000", {"expected_loss": 0.0025}),
        (f"qplt.csv {YEARS} --rows Quantile=0.20", {"var": 60}),
        (f"qplt.parquet {YEARS} --rows Quantile=0.2", {"var": 60}),
        *(
            (f"{name} {YEARS}", {"var": 90, "names": ["501", "502"]})
            for name in ("sid.csv", "anlsid.csv")
        ),
        (f"verisk.csv {YEARS}", {"var": 60, "expected_loss": 28}),
        (f"verisk_model.csv {YEARS} --basis occurrence", {"var": 70, "cvar": 85}),
        *(
            (f"returns.csv {GAINS} --shares shares{name}", {"var": 0.0079068})
            for name in ("_weight.csv", "_series.csv", "_rf.csv", ".json")
        ),
    ],
)
def test_the_figures_are_right(command, line, expected):
    found = answer(command, f"evaluate {line}")
    assert found["warnings"] == []
    for key, value in expected.items():
        assert found[key] == (value if key == "names" else pytest.approx(value, rel=5e-5))


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        ("elt_rms.csv --confidence 0.8", ["'rate'", "event loss table", "no years"]),
        (f"yelt_gu_gr.csv {YEARS}", ["views of one loss", "--columns loss=GR"]),
        (f"kf_sentinel.csv {GAINS}", ["line 5, column 'Beta'", "-99.99", "--missing drop"]),
        (f"late_start.csv {GAINS}", ["line 2, column 'BBB'", "--missing drop"]),
        ("late_start.csv --confidence 0.8", ["--missing drop"]),
        ("splt_800k.csv --confidence 0.8", ["does not settle it", "--years N"]),
        *(
            (f"{name} {GAINS}", ["--prices"])
            for name in ("prices.csv", "yahoo_old.csv", "yf_multi.csv", "yf_one.csv")
        ),
        (f"returns.csv {PRICES}", ["line 3, column 'AAA'", "no price", "--returns"]),
        (f"qplt.csv {YEARS}", ["--rows Quantile=0.2"]),
    ],
)
def test_the_cause_is_named_without_bad_advice(command, line, parts):
    status, _, errors = command("evaluate", *line.split())
    assert status == 2
    assert all(part in errors for part in parts), errors
    assert "0 if that" not in errors
    assert "sum them" not in errors


@pytest.mark.parametrize(
    ("name", "flag"), [("returns.csv", "--returns"), ("prices.csv", "--prices")]
)
def test_a_forgotten_flag_gets_a_hint(command, name, flag):
    (warning,) = answer(command, f"evaluate {name} --confidence 0.8")["warnings"]
    assert flag in warning


@pytest.mark.parametrize(
    ("line", "least"),
    [
        ("cvar.toml", 0.0056857),
        ("tvar.toml", 0.0056857),
        (f"returns.csv {GAINS} --minimize cvar --budget 1", 0.0056857),
        (f"returns.csv {GAINS} --minimize ES --budget 2", 0.0374685),
        ("floor.toml", 0.0146284),
        ("floor_ok.toml", 0.0146284),
    ],
)
def test_the_least_cvar_is_found_under_each_name(command, line, least):
    found = answer(command, f"solve {line}")
    assert (found["status"], found["objective_name"]) == ("optimal", "80% CVaR")
    assert found["objective"] == pytest.approx(least, rel=2e-4)
