import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import bnc
from bnc.cli.main import main
from bnc.runtime.tuning import tuned

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent


def pytest_configure(config):
    # A shell's background job starts with Ctrl-C ignored, and some tests press it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not hasattr(config, "workerinput"):  # compile once, and not in every worker
        warm_up = "from bnc.kernels.warm_up import warm_up; warm_up()"
        subprocess.run([sys.executable, "-c", warm_up], cwd=ROOT, check=True)


@pytest.fixture
def instances():
    return ROOT / "instances"


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the shared benchmark folder is absent")
    return folder


@pytest.fixture
def command(capsys):
    """Run `bnc` in this process, and give its exit status, output and error output."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as leaving:
            status = leaving.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def book(tmp_path):
    """A folder with a small problem. Its least VaR is 20/3, at A = 2/3 and B = 1/3."""
    files = {
        "losses.csv": "year,A,B\n1,10,0\n2,0,20\n3,90,90\n4,1,1\n5,0,0\n",
        "contracts.csv": "contract,premium,region\nB,4,US\nA,4,EU\n",
        "problem.toml": (
            '[data]\nlosses = "losses.csv"\ncontracts = "contracts.csv"\n\n'
            '[objective]\nminimize = "var"\nconfidence = 0.8\n\n'
            '[[constraint]]\nof = "premium"\nmin = "50%"\n'
        ),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


IDLE_HEURISTICS = {"uses_heuristics": False, "subtree_work": 2e4, "quick_proof_work": 1e5}
"""Heuristics find most small optima at once, which would hide a wrong prune."""


@pytest.fixture
def tune():
    """Call it with fields of `Tuning`, to change them for the rest of the test."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(tuned(**changes))


@pytest.fixture
def unseeded(tune):
    """Idle heuristics, and a tree that is split after every few nodes."""
    tune(**IDLE_HEURISTICS)


@pytest.fixture
def rotating(unseeded, tune):
    """Call it with a number of blocks, to have the fast path split even a short tail so."""

    def split_into(number):
        tune(blocks=number, work_before_two_rotations=0)
        # With an odd number, even a few rows are screened by pairs.
        tune(fewest_rows_for_pairs=0 if number % 2 else 10**6, rows_per_exceedance_for_pairs=0)

    return split_into


@pytest.fixture
def both_starts():
    """Solve once as usual, and once with idle heuristics and the tree in SCIP's hands."""

    def solve(problem, method, gap=5e-7):
        yield bnc.solve(problem, method, gap=gap)
        with tuned(**IDLE_HEURISTICS):
            result = bnc.solve(problem, method, gap=gap)
        yield result

    return solve
