"""Files as people save them give the clean file's numbers, or a message."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bnc
from bnc.inputs.formats import csv_table
from bnc.inputs.tables import size_limits
from bnc.model.problem import resolved_problem

CLEAN = "year,Zürich,B\n1,1234.5,0\n2,-20,3000\n3,7,0.25\n"
EXPECTED = {"Zürich": [1234.5, -20, 7], "B": [0, 3000, 0.25]}
GERMAN = "year;Zürich;B\n1;1.234,50 €;-\n2;(20,00 €);3.000\n3;7;25%\n"


def read(tmp_path, content, name="losses.csv", **settings):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return bnc.read_losses(tmp_path / name, **settings)


def columns(losses):
    return losses.to_frame().to_dict("list")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.replace(",", "\t").encode("utf-16"), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " ; "),
        "sep=|\n" + CLEAN.replace(",", "|"),
        GERMAN,
        'YEAR , Zürich,B\n1,"$1,234.50", $-  \n2,($20.00),"$3,000"\n3,$7,$0.25\n',
        "Losses, final\n\nExported,2024-01-31\n" + CLEAN,
        "Id,Cat,Cat\n" + CLEAN,
        CLEAN.replace("\n2", "\n\n,,\n  \n2") + ",,\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN + "Total,1221.5,3000.25\nAverage,407,1000\n",
        CLEAN + ",1221.5,3000.25\n",
        CLEAN + "\nSource: the model\n",
        f"```csv\n{CLEAN}```\n",
        "Zürich,B\n1234.5,0\n-20,3000\n7,0.25\nTotal,3000.25\n",
        "year,Zürich,B,Total,remark\n1,1234.5,0,1234.5,ok\n2,-20,3000,2980,\n3,7,0.25,7.25,x\n",
    ],
)
def test_each_form_gives_the_clean_numbers(tmp_path, content):
    assert columns(read(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-20", "#N/A"), "line 3, column 'Zürich': '#N/A' .* never taken for 0"),
        ("year,A,B\n1,1,#N/A\n2,2,#N/A\n", "line 2, column 'B'"),
        ("A,B\n#N/A,#N/A\n1,2\n", "line 2, column 'A'"),
        ("year,A,B\n1,1,5m\n2,2,6m\n", "'5m' is not a number"),
        ("year;A\n1;1.234\n2;5\n", "line 2.*may be decimal or may separate thousands"),
        ("year\tA\n1\t1,234\n2\t5\n", "may be decimal"),
        (GERMAN.replace(";7;", ";7.5;"), "line 4.*one style"),
        ("year,A,B\n1,$5,€4\n", "several currencies"),
        (CLEAN.replace("B\n", "B\n,USD m,USD m\n"), "line 2 .* units"),
        (CLEAN.replace("B\n", "B\n,-,-\n"), "line 2 .* units"),
        (CLEAN.replace("\n3,", "\nSubtotal,1,1\n3,"), "'Subtotal' is not a scenario"),
        (CLEAN.replace("3000", "3,000"), "line 3 has more cells"),
        ("year,A\n1,10,0\n2,0,20\n3,5,6\n", "line 2 has more cells"),
        (CLEAN + ",5,5\n", "line 5.*a row without an id"),
        (CLEAN + "All,5,5\n", "line 5.*'All' is not a scenario"),
        ("1.5,2\n3,4\n", "Add a header"),
        ("year,Москва\n1,2\n".encode("cp1251"), "--encoding"),
        (CLEAN.encode() + b"4,1\x002,0\n", "zero bytes"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, message):
    with pytest.raises(bnc.InputError, match=message):
        read(tmp_path, content)


def test_settings_settle_what_the_file_leaves_open_and_no_more(tmp_path):
    content = "year;Москва\n1;1.234\n".encode("cp1251")
    assert columns(read(tmp_path, content, encoding="cp1251", decimal=",")) == {"Москва": [1234]}
    assert columns(read(tmp_path, content, encoding="cp1251", decimal=".")) == {"Москва": [1.234]}
    assert columns(read(tmp_path, CLEAN, encoding="cp1251", decimal=",")) == EXPECTED


@pytest.mark.parametrize(("last", "values"), [("0,5", [1234, 0.5]), ("0.5", [1.234, 0.5])])
def test_a_decimal_mark_may_show_only_far_down(tmp_path, last, values):
    losses = read(tmp_path, "A;B\n" + "1.234;1\n" * 300 + f"{last};1\n")
    assert columns(losses)["A"][-2:] == values


def test_a_large_tidy_file_is_read_like_a_small_one(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "_LARGE", 0)
    assert columns(read(tmp_path, "\ufeff" + CLEAN.replace("\n", "\r\n"))) == EXPECTED
    assert columns(read(tmp_path, "Title, here\n" + CLEAN.rstrip())) == EXPECTED
    for above, line in (("", 3), ("Title\n", 4)):
        with pytest.raises(bnc.InputError, match=f"line {line} has more cells"):
            read(tmp_path, above + "year,A,B\n1,1,1\n2,3,000,1\n3,1\n4,1,1\n5,1,1\n")


def test_a_contracts_table_as_a_spreadsheet_saves_it(tmp_path):
    text = "Book 2025\n\nContract ;Premium;Max Share;Region\nb;1.000 €;50%;eu\nZÜRICH;2,5;1;EU\n"
    (tmp_path / "c.csv").write_text(text + "Total;1.002,5;;\n", encoding="utf-16")
    problem = bnc.Problem(
        read(tmp_path, CLEAN),
        bnc.read_contracts(tmp_path / "c.csv"),
        objective=bnc.Maximize("premium", where={"region": "EU"}),
    )
    assert resolved_problem(problem).objective.coefficients.tolist() == [2.5, 1000]
    assert resolved_problem(problem).rules.upper.tolist() == [1, 0.5]
    assert "line 6 (Total) is set aside" in problem.summary()


@pytest.mark.parametrize(("last", "losses"), [(2, [1, 5, 2]), (3, [1, 5])])
def test_a_scenario_may_be_called_average_unless_it_is_the_average(tmp_path, last, losses):
    assert columns(read(tmp_path, f"scenario,A\ngood,1\nbad,5\naverage,{last}\n"))["A"] == losses


def test_a_contract_may_be_called_total(tmp_path):
    (tmp_path / "s.csv").write_text("contract,share\nA,-\nTotal,50%\n")
    shares = bnc.read_shares(tmp_path / "s.csv")
    assert bnc.evaluate({"A": [1, 1], "Total": [8, 8]}, shares, confidence=0.5).var == 4


@pytest.mark.parametrize(
    ("cell", "message"), [("#N/A", "#N/A"), ("-", "0 or none"), ("=1/2", "no saved value")]
)
def test_an_optional_rule_is_not_dropped_for_an_odd_cell(tmp_path, cell, message):
    path = workbook(tmp_path / "c.xlsx", S=[["contract", "fixed_share", "x"], ["A", cell, 1]])
    with pytest.raises(bnc.InputError, match=message):
        bnc.Problem({"A": [1]}, bnc.read_contracts(path), objective=bnc.Minimize("share"))


def test_a_workbook_gives_the_named_or_the_only_table(tmp_path):
    rows = [[None, "Title"], [], [None, "year", "Zürich", "B"], [None, 1, 1234.5, "-"]]
    rows += [[None, 2, "(20)", 3000], [None, 3, 7, 0.25], [None, "Total", 1221.5, 3000.25]]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], YLT=rows)
    assert columns(bnc.read_losses(path)) == EXPECTED
    path = workbook(tmp_path / "b.xlsx", Old=[["A"], [1], [True]], YLT=rows)
    assert columns(bnc.read_losses(path, sheet="ylt")) == EXPECTED
    for sheet, message in ((None, "--sheet"), ("YTL", "no sheet"), ("Old", "row 3.*'True'")):
        with pytest.raises(bnc.InputError, match=message):
            bnc.read_losses(path, sheet=sheet)


def test_parquet_and_npz(tmp_path):
    frame = pd.DataFrame(EXPECTED, index=pd.Index([1, 2, 3], name="year"))
    frame.to_parquet(tmp_path / "a.parquet")
    np.savez(tmp_path / "b.npz", losses=frame.to_numpy(), contracts=list(EXPECTED), years=[1, 2, 3])
    np.savez_compressed(tmp_path / "c.npz", **EXPECTED)
    for name in ("a.parquet", "b.npz", "c.npz"):
        assert columns(bnc.read_losses(tmp_path / name)) == EXPECTED
    np.savez(tmp_path / "d.npz", year=[2], contract=["007"], loss=[5.0], years=3)
    assert columns(bnc.read_losses(tmp_path / "d.npz")) == {"007": [0, 5, 0]}


def test_a_pickle_is_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", losses=np.ones((2, 1)), contracts=np.array(["A"], dtype=object))
    with pytest.raises(bnc.InputError, match="never loaded"):
        bnc.read_losses(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.npz", "a.xls"])
def test_a_file_of_another_format_gets_a_message(tmp_path, name):
    with pytest.raises(bnc.InputError, match=name):
        read(tmp_path, CLEAN, name)
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("losses.csv", CLEAN)
    with pytest.raises(bnc.InputError, match=name):
        bnc.read_losses(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "ending"),
    [
        *((limit, "csv.gz") for limit in ("BYTES", "ROWS", "CELLS")),
        *((limit, "xlsx") for limit in ("WORKBOOK_BYTES", "SHEET_CELLS")),
        *((limit, ending) for limit in ("ROWS", "CELLS") for ending in ("parquet", "npz")),
        ("BYTES", "npz"),
    ],
)
def test_limits_count_what_a_file_expands_to(tmp_path, monkeypatch, limit, ending):
    frame, path = pd.DataFrame(0, index=range(1500), columns=["A", "B"]), tmp_path / f"a.{ending}"
    writers = {"csv.gz": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}
    writers.get(ending, lambda path, index: np.savez_compressed(path, frame))(path, index=False)
    monkeypatch.setattr(size_limits, limit, size_limits.SizeLimit(1000, "things", ""))
    with pytest.raises(bnc.InputError, match="over 1,000 things"):
        bnc.read_losses(path)


def test_a_tiny_table_cannot_ask_for_a_vast_matrix(tmp_path):
    with pytest.raises(bnc.InputError, match="over 20,000,000 scenarios"):
        read(tmp_path, "year,contract,loss\n1,A,5\n", years=10**12)
    with pytest.raises(bnc.InputError, match="bytes in one line"):
        read(tmp_path, gzip.compress(b"0" * 6_000_000))


@pytest.mark.parametrize(
    ("ending", "parser"),
    [
        ("csv", "pandas.read_csv"),
        ("npz", "numpy.lib.format.read_array"),
        ("parquet", "pyarrow.parquet.ParquetFile.read"),
    ],
)
def test_too_many_losses_are_refused_before_parsing(tmp_path, monkeypatch, ending, parser):
    frame, path = pd.DataFrame(0, index=range(501), columns=["A", "B"]), tmp_path / f"a.{ending}"
    writers = {"csv": frame.to_csv, "parquet": frame.to_parquet}
    writers.get(ending, lambda path, index: np.savez(path, frame))(path, index=False)
    monkeypatch.setattr(size_limits, "LOSSES", size_limits.SizeLimit(1002, "losses", ""))
    assert len(bnc.read_losses(path)) == 501
    monkeypatch.setattr(size_limits, "LOSSES", size_limits.SizeLimit(1000, "losses", ""))
    monkeypatch.setattr(parser, lambda *_, **__: pytest.fail("the file was parsed"))
    with pytest.raises(bnc.InputError, match="over 1,000 losses"):
        bnc.read_losses(path)


def test_contracts_without_a_row_take_no_memory(tmp_path):
    losses = read(tmp_path, "year,contract,loss\n1,c0,5\n", years=100_000)
    tracemalloc.start()
    evaluation = bnc.evaluate(losses, {f"c{j}": 1 for j in range(2501)}, confidence=0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert evaluation.expected_loss == pytest.approx(5e-5)
    assert peak < 1e8  # in full, the table has 2e9 bytes
