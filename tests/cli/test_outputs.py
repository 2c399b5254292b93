import csv
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bnc
from bnc.results.files.table_writer import write_table

NAMES = ["=1+1", "@SUM(A1)", "-2", "007", "#N/A", "<b>Zürich, Re</b>", "'=x", "Total"]


@pytest.fixture
def odd_book(tmp_path):
    losses = np.random.default_rng(1).exponential(1000, (20, len(NAMES))).round(2)
    pd.DataFrame(losses, columns=NAMES).to_csv(tmp_path / "losses.csv", index=False)
    pd.DataFrame({"contract": NAMES, "premium": 1}).to_csv(tmp_path / "c.csv", index=False)
    flags = ["--contracts", tmp_path / "c.csv", "--min-premium", "50%", "--confidence", 0.9]
    return ["solve", tmp_path / "losses.csv", *flags, "--json"]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_an_output_reads_back_to_the_same_figures(odd_book, command, tmp_path, ending):
    path = tmp_path / f"answer.{ending}"
    solved = json.loads(command(*odd_book, "--output", path)[1])
    flags = ["--confidence", 0.9, "--json"]
    figures = json.loads(command("evaluate", odd_book[1], "--shares", path, *flags)[1])
    losses = bnc.read_losses(odd_book[1])
    assert figures["cvar"] == bnc.evaluate(losses, solved["shares"], confidence=0.9).cvar
    assert figures["var"] == pytest.approx(solved["objective"], rel=1e-12)


def test_no_cell_is_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": NAMES, "value": [-1.5, np.nan, *range(len(NAMES) - 2)]})
    for ending in ("csv", "xlsx", "json"):
        write_table(frame, tmp_path / f"t.{ending}")
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert [row[1] for row in rows[1:3]] == ["-1.5", ""]
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert [(c.value, c.data_type) for c in cells] == [(name, "s") for name in ("=name", *NAMES)]
    rows = json.loads((tmp_path / "t.json").read_text())["rows"]
    assert rows[1] == {"=name": NAMES[1], "value": None}


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_a_run_without_a_portfolio_replaces_an_older_answer(odd_book, command, tmp_path, ending):
    path = tmp_path / f"answer.{ending}"
    path.write_text("contract,share\nA,1\n")
    assert command(*odd_book, "--min-premium", 99, "--output", path, "--hold-out", 0.5)[0] == 1
    status, _, errors = command("evaluate", odd_book[1], "--shares", path, "--confidence", 0.9)
    assert (status, "holds no shares" in errors) == (2, True)


def test_shares_of_a_newer_format_are_refused(tmp_path):
    (tmp_path / "s.csv").write_text("contract,share,format_version\nA,1,2\n")
    with pytest.raises(bnc.InputError, match="Upgrade bnc"):
        bnc.read_shares(tmp_path / "s.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "absent/a.csv"], "cannot be written"),
        (["--output", "a.txt"], ".csv, .xlsx or .json"),
        (["--output", "contracts.csv"], "would replace an input"),
        (["--output", "a.json", "--tree", "a.json"], "would replace the file of --output"),
        (["--report", "a.pdf"], ".html"),
        (["--report", "a.html", "--reference", "contracts.csv"], "no 'share' column"),
        (["--reference", "contracts.csv"], "goes with --report"),
        (["--hold-out", "30"], "Write 0.3"),
        (["--hold-out", "0.01"], "one part empty"),
        (["--test-losses", "absent.csv"], "does not exist"),
        (["--years", "5"], "goes with a table"),
    ],
)
def test_faults_are_found_before_the_solve(book, command, monkeypatch, flags, message):
    monkeypatch.chdir(book)
    monkeypatch.setattr(bnc, "solve", lambda *_, **__: pytest.fail("the solve started"))
    status, _, errors = command("solve", "problem.toml", *flags)
    assert status == 2
    assert message in errors


def test_a_second_table_gives_the_var_beside_the_fitted_one(book, command):
    (book / "other.csv").write_text("B,A\n" + "".join(f"0,{3 * loss}\n" for loss in range(1, 51)))
    arguments = ["solve", book / "problem.toml", "--test-losses", book / "other.csv"]
    var = json.loads(command(*arguments, "--json")[1])["out_of_sample"]["figures"][0]
    assert (var["in_sample"], var["out_of_sample"]) == pytest.approx((20 / 3, 80))
    assert var["low"] < 80 < var["high"]
    output = command(*arguments)[1]
    assert all(text in output for text in ("5 scenarios, 2 contract", "'year'", "95% interval"))


def test_the_contracts_are_named_in_the_terminal_and_in_the_json(tmp_path, command):
    names = [f"XL{number}" for number in range(15)]
    pd.DataFrame(np.eye(15), columns=names).to_csv(tmp_path / "t.csv", index=False)
    arguments = ["evaluate", tmp_path / "t.csv", "--confidence", 0.8]
    assert "'XL10', 'XL11' and 3 more" in command(*arguments)[1]
    read = json.loads(command(*arguments, "--json")[1])["read"]
    assert (read["contracts"], read["contract_names"]) == (15, names)


@pytest.mark.parametrize("name", ["x;=2+3;y", "x\t@A1", 'x; "-1', "x\n+1"])
def test_no_cell_is_a_formula_where_excel_splits_at_another_mark(tmp_path, name):
    write_table(pd.DataFrame({"contract": [name], "share": [0.5]}), tmp_path / "t.csv")
    pieces = re.split(r"[;\t\n]", (tmp_path / "t.csv").read_text())
    assert not any(piece.lstrip('" ').startswith(tuple("=+-@")) for piece in pieces)
    shares = bnc.read_shares(tmp_path / "t.csv")
    assert bnc.evaluate({name: [8, 8]}, shares, confidence=0.5).var == 4


def hold_open(monkeypatch, held):
    """Windows refuses to open for writing, or to replace, a file that Excel has open."""

    def refusing(method, target):
        def call(*arguments, **keywords):
            if arguments[target] == held:
                raise PermissionError(13, "Permission denied")
            return method(*arguments, **keywords)

        return call

    monkeypatch.setattr(Path, "open", refusing(Path.open, 0))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace, 1))


def test_an_output_that_is_open_elsewhere_is_found_before_the_solve(book, command, monkeypatch):
    (book / "a.csv").write_text("older")
    hold_open(monkeypatch, book / "a.csv")
    status, output, errors = command("solve", book / "problem.toml", "--output", book / "a.csv")
    assert (status, output, "open in Excel" in errors) == (2, "", True)


def test_one_failed_output_does_not_cost_the_others(book, command, monkeypatch):
    hold_open(monkeypatch, book / "a.csv")
    flags = ["--output", book / "a.csv", "--report", book / "a.html", "--tree", book / "t.json"]
    status, output, errors = command("solve", book / "problem.toml", "--method", "tight-m", *flags)
    assert (status, "optimal" in output, "a.csv cannot be written" in errors) == (2, True, True)
    assert "VaR" in (book / "a.html").read_text()
    assert len(bnc.Tree.load(book / "t.json").to_frame())
