"""What the shells and consoles of Windows leave undone: patterns, and escape codes."""

import json
import logging
import shutil
import sys

import pytest

from bnc.cli.terminal import WarningPrinter, live_progress


@pytest.fixture
def folder(book, monkeypatch):
    monkeypatch.chdir(book)
    return book


@pytest.mark.parametrize(
    ("pattern", "files"),
    [
        ("*.toml", ["[b].toml", "a.toml", "problem.toml"]),
        ("?.toml", ["a.toml"]),
        ("[b]*", ["[b].toml"]),
    ],
)
def test_a_batch_expands_patterns(pattern, files, folder, command):
    for name in ("a.toml", "[b].toml", ".hidden.toml", "~$lock.toml"):
        shutil.copy("problem.toml", name)
    status, output, _ = command("batch", pattern, "--json")
    assert (status, [result["file"] for result in json.loads(output)["results"]]) == (0, files)


def test_a_pattern_without_a_match_is_named(folder, command):
    status, _, errors = command("batch", "problem.toml", "absent*.toml")
    assert (status, "no file matches absent*.toml" in errors) == (2, True)


def test_a_problem_file_and_trees_may_be_patterns(folder, command):
    for name in ("first", "second"):
        assert command("solve", "prob*.toml", "--tree", f"{name}.tree")[0] == 0
    assert command("tree", "*.tree") == command("tree", "first.tree", "second.tree")


@pytest.mark.parametrize(
    ("pattern", "contracts"), [("y*/*.csv", "AB"), ("years/?.csv", "AB"), ("years/A*.csv", "A")]
)
def test_a_table_for_each_contract_may_be_a_pattern(pattern, contracts, folder, command):
    (folder / "years").mkdir()
    for name in "AB":
        (folder / "years" / f"{name}.csv").write_text("year,loss\n1,5\n2,0\n3,7\n4,1\n")
    flags = "--years", 4, "--confidence", 0.5, "--budget", 1, "--json"
    assert list(json.loads(command("solve", pattern, *flags)[1])["shares"]) == list(contracts)


def test_progress_is_erased_without_escape_codes(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with live_progress(str) as show:
        show("a first and rather long line of progress")
        show("a short one, and then")
        WarningPrinter().emit(logging.makeLogRecord({"msg": "hm"}))
        show("the last")
    screen = []
    for line in capsys.readouterr().err.split("\n"):
        shown = ""
        for text in line.split("\r"):
            shown = text + shown[len(text) :]
        screen.append(shown.rstrip())
    assert screen == ["bnc: warning: hm", ""]
