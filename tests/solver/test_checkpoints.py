import json
import subprocess
import sys
import time
from itertools import count

import pytest

import bnc
from bnc.generators.registry import generate
from bnc.io.generated_book import write_book
from bnc.runtime.clock import Clock
from tests.cases import case_of, gains, shorts
from tests.oracles import assert_solved, by_highs


def open_paths(path):
    part = json.loads(path.read_text())["state"]["open"]
    return part["paths"] if part else []


@pytest.mark.parametrize(("method", "n"), [("auto", 6), ("simplicial", 3)])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_in_many_short_pieces_reaches_the_optimum(
    method, n, threads, unseeded, tmp_path, monkeypatch
):
    case, path, most_open = case_of(gains, 1, m=50, n=n, k=7), tmp_path / "saved", 0
    for piece in count(1):
        ticks = count(40 + 12 * piece, -1)
        monkeypatch.setattr(Clock, "seconds_left", lambda _, ticks=ticks: 1e3 * next(ticks))
        result = bnc.solve(case.problem(), method, gap=1e-6, threads=threads, checkpoint=path)
        most_open = max(most_open, len(open_paths(path)))
        if result.status == "optimal":
            break
    assert most_open > 1
    assert_solved(case, result, by_highs(case))


def test_a_run_resumes_after_kill_9(tmp_path, instances):
    book, path = generate("cat", 6000, 25, seed=1), tmp_path / "saved"
    problem = write_book(book, tmp_path, replace=False)
    arguments = [sys.executable, "-m", "bnc", "solve", problem, "--threads=1", "--checkpoint", path]
    with subprocess.Popen(arguments, cwd=instances.parent, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and len(open_paths(path)) > 1):
            time.sleep(0.02)
        process.kill()
    assert process.returncode != 0
    resumed, fresh = bnc.solve(book.problem(), checkpoint=path), bnc.solve(book.problem())
    assert (resumed.status, resumed.warnings) == ("optimal", ())
    assert max(resumed.bound, fresh.bound) <= min(resumed.objective, fresh.objective)


def test_a_proof_to_a_wide_gap_does_not_pass_for_a_narrow_one(unseeded, tmp_path):
    case = case_of(shorts, 0, m=40, n=6, k=5)
    bnc.solve(case.problem(), gap=0.3, checkpoint=tmp_path / "saved")
    result = bnc.solve(case.problem(), gap=1e-6, checkpoint=tmp_path / "saved")
    assert_solved(case, result, by_highs(case))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("losses.csv", "90,90", "90,91", "another problem"),
        ("problem.toml", "50%", "51%", "another problem"),
        ("saved", '"bound":6', '"bound":7', "damaged"),
        ("saved", "}}", "", "damaged"),
    ],
)
def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(
    book, command, name, old, new, message
):
    arguments = ["solve", book / "problem.toml", "--checkpoint", book / "saved"]
    assert command(*arguments)[0] == 0
    (book / name).write_text((book / name).read_text().replace(old, new))
    before = (book / "saved").read_text()
    status, _, errors = command(*arguments)
    assert (status, (book / "saved").read_text()) == (2, before)
    assert message in errors


def test_a_method_without_a_proof_keeps_the_progress(tmp_path):
    problem, path = case_of(gains, 0, m=30, n=4, k=4).problem(), tmp_path / "saved"
    proven = bnc.solve(problem, checkpoint=path)
    bnc.solve(problem, "convex", checkpoint=path)
    resumed = bnc.solve(problem, checkpoint=path, time_limit=0)
    assert (resumed.status, resumed.objective) == ("optimal", proven.objective)
