import gzip
import json
import subprocess
import sys
import threading

import pytest

from bnc.cli import terminal
from bnc.runtime.run import Run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_json_is_one_strict_object(book, command):
    status, output, errors = command("solve", book / "problem.toml", "--json")
    answer = strict_json(output)
    assert (status, errors, answer["status"], answer["method"]) == (0, "", "optimal", "auto")
    assert answer["objective"] == pytest.approx(20 / 3)
    assert answer["bound"] <= answer["objective"]
    assert answer["shares"] == pytest.approx({"A": 2 / 3, "B": 1 / 3})
    assert {"gap", "nodes", "seconds", "rank", "format_version"} <= answer.keys()


def test_the_summary_shows_the_rank_and_the_shares(book, command):
    _, output, _ = command("solve", book / "problem.toml")
    assert "the 2nd largest of 5 scenario losses" in output
    assert output.splitlines()[-3].split() == ["Contract", "Share"]


def test_a_gzipped_table_solves_without_a_problem_file(book, command):
    (book / "l.csv.gz").write_bytes(gzip.compress((book / "losses.csv").read_bytes()))
    status, output, _ = command(
        "solve", book / "l.csv.gz", "--contracts", book / "contracts.csv",
        "--confidence", 0.8, "--min-premium", "75%", "--json",
    )  # fmt: skip
    assert (status, strict_json(output)["objective"]) == (0, pytest.approx(10))


def test_evaluate_reads_the_shares_of_a_solve(book, command):
    edit(book / "problem.toml", "50%", "75%")
    (book / "result.json").write_text(command("solve", book / "problem.toml", "--json")[1])
    _, output, _ = command(
        "evaluate", book / "losses.csv", "--shares", book / "result.json",
        "--confidence", 0.8, "--json",
    )  # fmt: skip
    assert strict_json(output)["var"] == pytest.approx(10)


def test_evaluate_defaults_to_the_whole_book(book, command):
    answer = strict_json(
        command("evaluate", book / "losses.csv", "--return-period", 2.5, "--json")[1]
    )
    assert (answer["var"], answer["cvar"], answer["expected_loss"]) == pytest.approx(
        (20, 100, 42.4)
    )


def test_an_unreachable_floor_is_infeasible(book, command):
    edit(book / "problem.toml", "50%", "150%")
    status, output, errors = command("solve", book / "problem.toml", "--json")
    assert (status, strict_json(output)["status"]) == (1, "infeasible")
    assert "12" in errors


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("problem.toml", "losses.csv", "loses.csv", "Did you mean 'losses.csv'"),
        ("problem.toml", "0.8", "99.5", "Write 0.995"),
        ("problem.toml", "confidence", "confidance", "Did you mean 'confidence'"),
        ("problem.toml", '"50%"', "50%", "not valid TOML"),
        ("problem.toml", "[[constraint]]", "[constraint]", "double brackets"),
        ("problem.toml", "[data]", "format_version = 99\n[data]", "Upgrade bnc"),
        ("losses.csv", "0,20", "0,abc", "losses.csv, line 3, column 'B': 'abc' is not a number"),
        ("losses.csv", "0,20", "0,#N/A", "line 3, column 'B'"),
        ("losses.csv", "0,20", ",20", "losses.csv, line 3, column 'A': the cell is empty"),
        ("losses.csv", "0,20", "0,20,5", "line 3 has more cells"),
        ("losses.csv", "4,1,1", "Total,100,110", "line 5, column 'year': 'Total' is not a"),
        ("losses.csv", "A,B", "A,A", "columns are named 'A'"),
        ("losses.csv", "year", "probability", "sum to 15"),
        ("contracts.csv", "B,4", "C,4", "no loss column for 'C'"),
        ("contracts.csv", "B,4", "A,4", "line 3, column 'contract': 'A' is listed twice"),
    ],
)
def test_bad_input_gets_status_2_and_a_located_message(book, command, name, old, new, message):
    edit(book / name, old, new)
    status, output, errors = command("solve", book / "problem.toml", "--json")
    assert (status, output) == (2, "")
    assert message in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["problem.toml", "--method", "best"], "unknown method 'best'"),
        (["problem.toml", "--confidence", "0.9"], "goes with a table"),
        (["losses.csv"], "Add --confidence"),
        (["losses.csv", "--confidence", "0.8", "--min-premium", "1"], "needs --contracts"),
        (["absent.toml"], "does not exist"),
    ],
)
def test_bad_flags_get_status_2(book, command, arguments, message):
    status, _, errors = command("solve", book / arguments[0], *arguments[1:])
    assert status == 2
    assert message in errors


def test_a_terminal_shows_live_progress(book, command, monkeypatch):
    shown, is_over = threading.Event(), Run.is_over
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    describe = terminal.search_progress
    monkeypatch.setattr("bnc.cli.solve.search_progress", lambda p: shown.set() or describe(p))
    monkeypatch.setattr(Run, "is_over", lambda run: shown.wait() and is_over(run))
    _, _, errors = command("solve", book / "problem.toml")
    assert all(word in errors for word in ("\r", "incumbent", "bound", "gap"))


def test_help_imports_nothing_heavy(instances):
    finished = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bnc", "--help"],
        cwd=instances.parent, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert "solve" in finished.stdout
    assert not any(name in finished.stderr for name in ("numpy", "pandas", "numba", "pyscipopt"))
