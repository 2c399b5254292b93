import json
import signal
import subprocess
import sys
from itertools import count

import pytest

import bnc
from bnc.model.fingerprint import fingerprint
from bnc.model.problem import resolved_problem
from bnc.runtime.checkpoint_file import write_checkpoint
from bnc.runtime.clock import Clock
from bnc.runtime.warm_start import WarmStart
from bnc.search.scheduler import Scheduler
from tests.cases import case_of, gains, shorts
from tests.methods.test_awkward_numbers import sample
from tests.oracles import assert_solved, by_highs
from tests.timing import BRANCHING, branching_optimum, wait_until

# The search stands still once it has split. Only the periodic save can then write the file.
STALLING_SOLVE = """
import sys, threading, pytest, bnc
from bnc.runtime.tuning import tuned
from tests.conftest import IDLE_HEURISTICS
from tests.timing import BRANCHING, once_work_is_shared

def stall(run):
    print(len(run.open_subproblems().paths), run.nodes, flush=True)
    threading.Event().wait()

patch = pytest.MonkeyPatch()
(idle := tuned(**IDLE_HEURISTICS)).__enter__()
once_work_is_shared(patch, stall)
bnc.solve(BRANCHING.problem(), gap=1e-6, threads=1, checkpoint=sys.argv[1])
"""


def saved(path):
    return json.loads(path.read_text())["state"]


def open_paths(path):
    part = saved(path)["open"]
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


def test_a_run_resumes_after_kill_9(tmp_path, instances, unseeded, monkeypatch):
    def is_saved():
        return path.exists() and (len(open_paths(path)), saved(path)["nodes"]) == (parts, nodes)

    case, path = BRANCHING, tmp_path / "saved"
    arguments = [sys.executable, "-c", STALLING_SOLVE, path]
    with subprocess.Popen(arguments, cwd=instances.parent, stdout=subprocess.PIPE) as process:
        try:
            parts, nodes = map(int, process.stdout.readline().split())
            wait_until(lambda: process.poll() is not None or is_saved())
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert is_saved()
    assert parts > 1

    starts, start_scheduler = [], Scheduler.__init__

    def start_and_note(scheduler, *given):
        start_scheduler(scheduler, *given)
        starts.append(len(scheduler.start))

    monkeypatch.setattr(Scheduler, "__init__", start_and_note)
    resumed = bnc.solve(case.problem(), gap=1e-6, threads=1, checkpoint=path)
    assert (starts, resumed.warnings) == ([parts], ())
    assert resumed.nodes > nodes
    assert_solved(case, resumed, branching_optimum())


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


def test_a_contradicted_proof_is_not_saved(tmp_path, monkeypatch):
    case, path = case_of(gains, 0, m=30, n=4, k=4), tmp_path / "saved"
    with monkeypatch.context() as patch:
        patch.setattr("bnc.methods.fast.prove_by_quantiles", lambda run: run.prove(1e3))
        assert "discarded" in bnc.solve(case.problem(), checkpoint=path).warnings[-1]
    assert_solved(case, bnc.solve(case.problem(), gap=1e-6, checkpoint=path), by_highs(case))


def test_version_1_bounds_are_not_believed_on_badly_scaled_data(tmp_path):
    problem, path = sample("specks_auto_optimal"), tmp_path / "saved"
    false_bound = WarmStart(bound=101323210.0)
    write_checkpoint(path, fingerprint(resolved_problem(problem)), false_bound)
    path.write_text(path.read_text().replace('"format_version":2', '"format_version":1'))
    result = bnc.solve(problem, checkpoint=path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(49309523.81))
