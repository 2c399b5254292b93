import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from filelock import FileLock

import bnc
from bnc.errors import CompilationError
from bnc.kernels import jit
from bnc.kernels.native import cache, loader, obstacles, processes, stopwatch
from bnc.kernels.native.workload import share_out, total_work
from bnc.kernels.warm_up import Kernels, signatures
from bnc.methods.options import Options
from bnc.methods.plan import method_for
from bnc.methods.registry import METHODS
from bnc.model.problem import resolved_problem
from bnc.runtime.clock import Clock
from tests.kernels.examples import Inner, Outer, successor, weighted_sum

ROOT = Path(__file__).parents[2]
SUCCESSOR = successor.signature((1,))

pytestmark = pytest.mark.skipif(
    not obstacles.is_tested(obstacles.numba_version()), reason="this numba takes the plain way"
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no permission bits")


def problem_for(method):
    losses = np.random.default_rng(0).normal(size=(40, 3))
    return bnc.Problem(
        losses,
        objective=bnc.Minimize("cvar" if method in ("iem", "cvar-lp") else "var", confidence=0.9),
        constraints=[bnc.Constraint("share", min=1, max=1)],
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_method_calls_only_the_kernels_that_its_warm_up_compiles(method, monkeypatch):
    called, call = set(), jit.Kernel.__call__

    def recording(kernel, *arguments):
        called.add(kernel.signature(arguments))
        return call(kernel, *arguments)

    monkeypatch.setattr(jit.Kernel, "__call__", recording)
    problem = problem_for(method)
    resolved = resolved_problem(problem)
    assert bnc.solve(problem, method, time_limit=0.5).objective is not None
    warmed = set(signatures(method_for(resolved, method, Options()).kernels(resolved)))
    assert called or method == "convex"  # its LPs are all in SCIP
    assert called <= warmed < set(signatures(Kernels.ALL))


def test_a_solve_with_compiled_kernels_never_imports_numba():
    script = (
        "import sys, bnc; result = bnc.solve(bnc.generate('cat', scenarios=400));"
        "print(result.status, 'numba' in sys.modules)"
    )
    bnc.compile_kernels()
    finished = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert finished.stdout.split() == [b"optimal", b"False"]


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """Two empty places for the cache, in a process that has loaded nothing."""
    monkeypatch.setattr(cache, "_parents", lambda: [tmp_path / "first", tmp_path / "second"])
    monkeypatch.setattr(loader, "_loaded", {})
    return list(cache._folders())


@pytest.fixture
def compiled(monkeypatch):
    """Replaces the compiler, and lists what it is asked for."""
    asked = []

    def compile_in_processes(wanted, keep):
        for signature in wanted:
            asked.append(signature)
            keep(signature, b"machine code")

    monkeypatch.setattr(processes, "compile_in_processes", compile_in_processes)
    return asked


def test_arguments_reach_a_kernel_in_any_layout_with_no_writable_folder(
    folders, tmp_path, monkeypatch, caplog
):
    for name in ("first", "second"):
        (tmp_path / name).touch()  # a file in its place refuses even the superuser
    monkeypatch.setattr(processes, "available_cores", lambda: 1)
    table = np.arange(24.0).reshape(4, 6)
    frozen = np.frombuffer(table.tobytes()).reshape(4, 6)
    tables = [table, table[::-2, 1::2], table.T, frozen, table.astype(np.int32), table > 7]
    calls = [(Outer(3, Inner(True, table), (4, 0.5)), 2.0) for table in tables]
    calls.append((Outer(np.int64(3), Inner(np.True_, table), (4, 0.5)), np.float64(2)))
    loader.load([weighted_sum.signature(call) for call in calls])
    for call in calls * 2:
        answer = weighted_sum(*call)
        assert answer == weighted_sum.function(*call)
        assert list(map(type, answer)) == [float, int, bool]
    assert caplog.text.count("Compiling 5 numerical kernels") == 1
    assert "set NUMBA_CACHE_DIR to a writable folder" in caplog.text
    with pytest.raises(RuntimeError, match="weighted_sum failed"):
        weighted_sum(calls[0][0], -1.0)
    with pytest.raises(OverflowError):
        weighted_sum(calls[0][0]._replace(count=2**70), 1.0)
    with pytest.raises(TypeError, match="A kernel takes"):
        weighted_sum(Outer(3, Inner(True, table.astype(">f8")), (4, 0.5)), 2.0)
    with pytest.raises(bnc.InputError, match="NUMBA_CACHE_DIR"):
        bnc.compile_kernels()


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda s: s[:-1], lambda s: s[:40] + b"?" + s[41:]]
)
def test_a_damaged_file_is_compiled_again_and_replaced(folders, compiled, damage):
    loader.object_files([SUCCESSOR])
    file = folders[0] / SUCCESSOR.symbol
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        assert loader.object_files([SUCCESSOR]) == {SUCCESSOR: b"machine code"}
    assert compiled == [SUCCESSOR] * 2


def test_a_read_only_cache_is_used_and_what_it_lacks_goes_elsewhere(folders, compiled, monkeypatch):
    loader.object_files([SUCCESSOR])
    other = successor.signature((1.0,))
    refusals, open_file = [], os.open

    def refusing(path, flags, *arguments, **options):
        if folders[0] in (Path(path), Path(path).parent):
            refusals.append(path)
            assert len(refusals) < 10
            raise PermissionError
        return open_file(path, flags, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing)
    # As on Windows, where `tempfile` takes a refusal to mean that the name is in use.
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert len(loader.object_files([SUCCESSOR, other])) == 2
    assert compiled == [SUCCESSOR, other]
    assert [(folder / other.symbol).exists() for folder in folders] == [False, True]


@posix_only
@pytest.mark.parametrize(
    ("level", "mode"), [("parent", 0o777), ("folder", 0o1777), ("folder", 0o775)]
)
def test_a_folder_that_others_may_write_to_is_passed_over(folders, compiled, caplog, level, mode):
    cache.write(SUCCESSOR, b"planted")
    exposed = folders[0].parent if level == "parent" else folders[0]
    exposed.chmod(mode)
    for _ in range(2):
        assert loader.object_files([SUCCESSOR]) == {SUCCESSOR: b"machine code"}
    assert compiled == [SUCCESSOR]
    assert (folders[1] / SUCCESSOR.symbol).exists()
    assert caplog.text.count(f"{exposed} can be written to by other users") == 1


@posix_only
def test_a_folder_of_another_user_is_passed_over(folders, caplog):
    if os.geteuid() != 0:
        pytest.skip("only the superuser can give a folder away")
    cache.write(SUCCESSOR, b"planted")
    os.chown(folders[0], 54321, -1)
    assert cache.read(SUCCESSOR) is None
    assert f"{folders[0]} belongs to another user" in caplog.text


@posix_only
def test_a_file_that_others_may_write_to_is_replaced(folders, compiled):
    cache.write(SUCCESSOR, b"planted")
    (folders[0] / SUCCESSOR.symbol).chmod(0o666)
    loader.object_files([SUCCESSOR])
    assert cache.read(SUCCESSOR, folders[:1]) == b"machine code"


@posix_only
def test_our_own_cache_is_trusted_under_any_umask_and_in_a_sticky_folder(folders, caplog):
    former = os.umask(0)
    try:
        cache.write(SUCCESSOR, b"ours")
    finally:
        os.umask(former)
    assert cache.read(SUCCESSOR) == b"ours"
    folders[0].parent.chmod(0o1777)
    assert cache.read(SUCCESSOR) == b"ours"
    assert not caplog.text


def test_a_read_only_install_caches_in_the_users_folder(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(cache, "_SOURCES", tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert next(cache.writable_folders()).parent == tmp_path / "cache" / "bnc"


@pytest.fixture
def on_note():
    """Calls a function with each message of the kernels, in the thread that logs it."""
    handler, logger = logging.Handler(), logging.getLogger("bnc.kernels")

    def listen(function):
        handler.emit = lambda record: function(record.getMessage())
        logger.addHandler(handler)

    yield listen
    logger.removeHandler(handler)


def test_a_first_run_waits_for_another_and_takes_its_result(folders, compiled, on_note):
    def finish_the_other_run(message):
        assert "Waiting for another process" in message
        cache.write(SUCCESSOR, b"theirs")
        others_lock.release()

    others_lock = FileLock(next(cache.writable_folders()) / "lock", thread_local=False)
    taking = threading.Thread(target=others_lock.acquire)
    taking.start()
    taking.join()
    on_note(finish_the_other_run)
    assert loader.object_files([SUCCESSOR]) == {SUCCESSOR: b"theirs"}
    assert not compiled


def test_ctrl_c_ends_the_compilers_and_keeps_what_is_finished(folders, monkeypatch):
    started, popen, write = [], subprocess.Popen, cache.write

    def start(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    def interrupt_after_writing(signature, code):
        write(signature, code)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(cache, "write", interrupt_after_writing)
    monkeypatch.setattr(processes, "share_out", lambda wanted, _: [wanted])
    with pytest.raises(KeyboardInterrupt):
        loader.load([SUCCESSOR, *signatures(Kernels.ALL)])
    assert started[0].returncode not in (None, 0)
    FileLock(folders[0] / "lock").acquire(blocking=False)
    assert loader.load([SUCCESSOR])[0]((41,), (tuple, int), (None, None)) == 42
    assert len(started) == 1


def test_a_compiler_that_fails_says_why(folders, monkeypatch):
    monkeypatch.setattr(processes, "FINGERPRINT", "of older sources")
    with pytest.raises(CompilationError, match="changed since it was imported"):
        loader.load([SUCCESSOR])


def test_compilation_is_not_on_the_clock(folders, monkeypatch):
    now = [0.0]

    def compile_for_a_minute(wanted, keep):
        now[0] += 60
        assert not clock.should_stop()

    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now[0])
    monkeypatch.setattr(stopwatch, "_pauses", stopwatch._pauses)
    monkeypatch.setattr(processes, "compile_in_processes", compile_for_a_minute)
    clock = Clock(5)
    now[0] += 1
    loader.object_files([SUCCESSOR])
    now[0] += 2
    assert clock.seconds() == pytest.approx(3)


def test_the_command_fills_the_chosen_folder(command, compiled, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    status, output, _ = command("compile")
    (folder,) = tmp_path.iterdir()
    assert status == 0
    assert str(folder) in output
    assert {signature.symbol for signature in signatures(Kernels.ALL)} <= set(os.listdir(folder))  # noqa: PTH208


@pytest.mark.parametrize("cores", [1, 2, 64])
def test_every_kernel_goes_to_one_process_and_more_cores_shorten_the_wait(cores):
    wanted = signatures(Kernels.ALL)
    shares = share_out(wanted, cores)
    assert sorted(s.symbol for share in shares for s in share) == sorted(s.symbol for s in wanted)
    assert len(shares) <= min(cores, 8)
    assert cores == 1 or max(map(total_work, shares)) < 0.7 * total_work(wanted)


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(successor)) is successor
