"""Kernels run in one way or another, or a message says why not. `make test-plain` tests more."""

import ctypes
import os
import subprocess
import sys
from enum import IntEnum
from pathlib import Path

import numpy as np
import pytest

from bnc.errors import CompilationError
from bnc.kernels import loading
from bnc.kernels.blocks import LANES
from bnc.kernels.jit import Subroutine
from bnc.kernels.native import cache, layout, loader, obstacles, target
from bnc.kernels.native.signatures import Call
from bnc.proof_steps import Kind
from tests.kernels.examples import rounded_by, vector_loops

ROOT = Path(__file__).parents[2]
CALL_A_KERNEL = "from tests.kernels.examples import successor; print(successor(41))"


def python(script, **environment):
    arguments = [sys.executable, "-c", script]
    return subprocess.run(
        arguments, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )


@pytest.fixture
def first_run(tmp_path, monkeypatch):
    """A process that has loaded nothing, with an empty cache."""
    monkeypatch.setattr(cache, "_parents", lambda: [tmp_path / "cache"])
    monkeypatch.setattr(loader, "_loaded", {})
    monkeypatch.setattr(loading, "_obstacle", "")
    monkeypatch.setattr("bnc.kernels.plain._loaded", set())
    monkeypatch.setattr("bnc.kernels.plain._dispatchers", {})
    monkeypatch.delenv("BNC_PLAIN_NUMBA", raising=False)


def assert_a_kernel_runs():
    (entry,) = loading.load([Call(rounded_by.function, (1e-20, 1.0))])
    assert entry((1e-20, 1.0), (tuple, float, float), (None, None)) == (0.0, 0.0)


@pytest.mark.parametrize(
    ("owner", "name", "value", "reason"),
    [
        (obstacles, "numba_version", lambda: "0.99.0", "not tested with numba 0.99.0"),
        (layout, "is_as_assumed", lambda: False, "cannot read this Python's tuples"),
        (sys, "executable", "/absent/python", "no child process can be started"),
        (sys, "executable", "/absent/pricing-tool", "is not Python itself"),
        (sys, "executable", None, "is not Python itself"),
        (sys, "frozen", True, "is not Python itself"),
    ],
)
def test_plain_numba_takes_over(first_run, monkeypatch, caplog, owner, name, value, reason):
    monkeypatch.setattr(obstacles, "numba_version", lambda: "0.68.0")
    monkeypatch.setattr(owner, name, value, raising=False)
    assert_a_kernel_runs()
    assert "with plain numba, because" in caplog.text
    assert reason in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="the program is a shell script")
def test_a_program_that_is_only_named_python_is_started_once(first_run, tmp_path, monkeypatch):
    program = tmp_path / "python-pricing"
    program.write_text(
        f'#!/bin/sh\necho >> "{tmp_path}/starts"\nexec "{sys.executable}" -c "'
        f"import sys; sys.executable = '{program}'; "
        'from tests.kernels.examples import successor; successor(True)"\n'
    )
    program.chmod(0o755)
    monkeypatch.setattr(obstacles, "numba_version", lambda: "0.68.0")
    monkeypatch.setattr(sys, "executable", str(program))
    assert_a_kernel_runs()
    assert (tmp_path / "starts").read_text() == "\n"


def test_plain_numba_reuses_its_cache_and_mends_it(first_run, tmp_path, monkeypatch, caplog):
    from bnc.kernels import plain

    def compilations_in_a_new_process():
        plain._loaded.clear()
        plain._dispatchers.clear()
        assert_a_kernel_runs()
        return len(plain._dispatchers[rounded_by.function].stats.cache_misses)

    monkeypatch.setenv("BNC_PLAIN_NUMBA", "1")
    assert [compilations_in_a_new_process() for _ in range(2)] == [1, 0]
    assert caplog.text.count("with plain numba") == 1
    (index,) = tmp_path.glob(f"cache/kernels-{cache.FINGERPRINT}/**/*.nbi")
    index.write_bytes(index.read_bytes()[:30])
    assert [compilations_in_a_new_process() for _ in range(2)] == [1, 0]


def test_kernels_are_compiled_anew_if_a_proof_step_gets_another_number(monkeypatch):
    before = cache._fingerprint()
    monkeypatch.setattr(cache, "Kind", IntEnum("Kind", {kind.name: kind + 1 for kind in Kind}))
    assert cache._fingerprint() != before


@pytest.mark.parametrize("offset", ["CLASS", "ITEMS", "DATA", "FLAGS", "BYTE_ORDER"])
def test_the_loader_notices_a_field_that_has_moved(offset, monkeypatch):
    check = layout.is_as_assumed.__wrapped__
    assert check()
    monkeypatch.setattr(layout, offset, getattr(layout, offset) - 8)
    assert not check()


@pytest.mark.parametrize("as_python", [False, True])
def test_the_vector_loops_agree_with_numpy(as_python, monkeypatch):
    matrix = np.random.default_rng(0).integers(-9, 9, (5, 4 * LANES)).astype(float)
    picks = np.array([3, 0, 3, 1])
    factors = np.array([2.0, -1.0, 0.5, 7.0])
    expected = np.ones((3, 4 * LANES))
    blocks = slice(LANES, 3 * LANES)
    expected[0, blocks] = factors[:3] @ matrix[picks[:3], blocks]
    expected[1, blocks] = (matrix[picks[:3], blocks] ** 2).sum(axis=0)
    expected[2, : blocks.stop] += 2 * matrix[0, : blocks.stop]
    results = np.ones_like(expected)
    if as_python:
        monkeypatch.setattr("bnc.kernels.jit.runs_as_python", lambda: True)
        monkeypatch.setattr("bnc.kernels.jit.Kernel.__call__", Subroutine.__call__)
    run = vector_loops.function if as_python else vector_loops
    run(results, matrix, picks, factors, 3, LANES, 2 * LANES + 1)
    assert (results == expected).all()


def test_a_search_runs_as_python_with_no_machine_code():
    script = """
import sys, numpy, bnc
losses = numpy.array([[10, 0], [0, 20], [90, 90], [1, 1], [0, 0], [30, 2], [3, 40.0]])
whole = bnc.Constraint("share", min=1, max=1)
problem = bnc.Problem(losses, objective=bnc.Minimize("var", confidence=0.7), constraints=[whole])
result = bnc.solve(problem, threads=1)
from bnc.kernels.native import loader
print(result.status, result.objective, len(loader._loaded), "numba" in sys.modules)
"""
    finished = python(script, NUMBA_DISABLE_JIT="1")
    status, objective, *rest = finished.stdout.split()
    assert (status, rest) == ("optimal", ["0", "False"])
    assert float(objective) == pytest.approx(400 / 47, rel=1e-4)  # 10 x = 3 x + 40 (1 − x)
    assert "the kernels run as Python" in finished.stderr


@pytest.mark.parametrize("plain", ["0", "1"])
def test_a_mistyped_processor_is_named(plain):
    finished = python(CALL_A_KERNEL, NUMBA_CPU_NAME="x86-64-v33", BNC_PLAIN_NUMBA=plain)
    assert "CompilationError: NUMBA_CPU_NAME is 'x86-64-v33'" in finished.stderr
    assert "ignoring processor" not in finished.stderr


def test_a_processor_is_accepted_only_if_this_one_can_stand_for_it(monkeypatch):
    monkeypatch.setattr(target, "_host_features", lambda: "+avx2,-avx512f")
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v3")
    target.check_can_run_code.__wrapped__()
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v4")
    with pytest.raises(CompilationError, match="this processor lacks avx512f"):
        target.check_can_run_code.__wrapped__()


def test_a_process_that_is_denied_executable_memory_is_told_so():
    set_denial, get_denial = 65, 66  # Linux's PR_SET_MDWE and PR_GET_MDWE
    if sys.platform != "linux" or ctypes.CDLL(None).prctl(get_denial, 0, 0, 0, 0) < 0:
        pytest.skip("this system cannot deny it to one process")
    deny = f"import ctypes; ctypes.CDLL(None).prctl({set_denial}, 1, 0, 0, 0); "
    finished = python(deny + CALL_A_KERNEL)
    assert "CompilationError: this system denies executable memory" in finished.stderr
