"""Real Dask clusters on loopback, and what solves, batches and frontiers do when they fail.

Most workers here are threads of this process, so that a test can hold a job at a chosen point.
"""

import os
import signal
import socket
import threading
import time
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress

import pytest
from distributed import Client, LocalCluster, get_worker
from distributed.core import Status

import bnc
from bnc.runtime import on_worker
from bnc.runtime.cluster import Cluster, RemoteFailure, connected
from bnc.search.remote_worker import RemoteWorker
from bnc.solver import solve as solving
from tests import cases
from tests.oracles import assert_solved, by_highs
from tests.timing import (
    BRANCHING,
    ManualTime,
    branching_optimum,
    once_in_the_search,
    once_work_is_shared,
    wait_until,
)


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """No wait ends only because the machine is busy."""
    for name in ("_START_SECONDS", "_SILENT_SECONDS", "_CONNECT_SECONDS", "_PAUSED_SECONDS"):
        monkeypatch.setattr(f"bnc.runtime.cluster.{name}", 1000)
    monkeypatch.setattr("bnc.runtime.cluster._SURVEY_SECONDS", 0.05)
    monkeypatch.setattr("bnc.solver.jobs._GRACE_SECONDS", 1000)


@contextmanager
def local_client(workers, processes=False):
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=processes,
            silence_logs=50,
            **settings,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client():
    with local_client(1) as client:
        yield client


@pytest.fixture
def process_client():
    with local_client(1, processes=True) as client:
        yield client


class Link:
    """A way to the scheduler that can be slowed, stalled or cut."""

    def __init__(self, scheduler):
        host, port = scheduler.removeprefix("tcp://").split(":")
        self._scheduler, self._sockets = (host, int(port)), [socket.create_server((host, 0))]
        self.address = f"tcp://{host}:{self._sockets[0].getsockname()[1]}"
        self.latency, self.is_stalled, self._is_cut = 0.0, False, False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._is_cut = True
        for each in self._sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._sockets[0].accept()[0], socket.create_connection(self._scheduler)
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._forward, args=pair, daemon=True).start()

    def _forward(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(1 << 20)) and not self._is_cut:
                time.sleep(self.latency)
                if not self.is_stalled:
                    sink.sendall(data)


@pytest.fixture
def link(client):
    link = Link(client.scheduler.address)
    yield link
    link.cut()


def is_on_worker():
    with suppress(ValueError):
        return bool(get_worker())
    return False


@pytest.fixture
def on_remote_job(monkeypatch):
    """Calls `action(clock)` on the worker, before the solve of its `number`th job.

    Jobs here wait for that, so that they cannot take all the work first.
    """

    def install(action, number=1):
        search, jobs, reached = solving.search, [], threading.Event()

        def act_and_search(resolved, method, settings):
            if is_on_worker():
                jobs.append(resolved)
                if len(jobs) == number:
                    reached.set()
                    action(settings.clock)
            elif threading.current_thread() is not threading.main_thread():
                reached.wait()
            return search(resolved, method, settings)

        monkeypatch.setattr(solving, "search", act_and_search)

    return install


@pytest.fixture
def remote_answers(monkeypatch):
    answers, search_subtree = [], RemoteWorker.search_subtree

    def search_and_note(*given):
        answers.append(answer := search_subtree(*given))
        return answer

    monkeypatch.setattr(RemoteWorker, "search_subtree", search_and_note)
    return answers


@pytest.fixture(params=["batch", "frontier"])
def many(request, book):
    """Solves four problems, checks their optima, and gives their warnings."""
    problem = bnc.read(book / "problem.toml")

    def solve(scheduler, **options):
        options |= {"threads": 1, "scheduler": scheduler}
        if request.param == "batch":
            results, optima = bnc.solve_all([problem] * 4, **options), [20 / 3] * 4
        else:
            results = bnc.frontier(problem, points=[0, 4, 6, 8], **options).results
            optima = [0, 20 / 3, 10, 20]
        assert [result.status for result in results] == ["optimal"] * 4
        assert [result.objective for result in results] == pytest.approx(optima)
        return " ".join(results[0].warnings)

    return solve


def prove(scheduler):
    result = bnc.solve(BRANCHING.problem(), gap=1e-6, threads=1, scheduler=scheduler)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(branching_optimum(), abs=1e-5),
    )
    return " ".join(result.warnings)


def remove_workers(client):
    for worker in list(client.cluster.workers.values()):
        client.cluster.loop.add_callback(worker.close, executor_wait=False)


def test_worker_processes_share_the_work_and_may_be_killed(
    rotating, remote_answers, process_client, monkeypatch
):
    client = process_client
    few = cases.case_of(cases.gains, 2, m=30, n=4, k=5)
    for method, blocks, case, optimum in [
        ("auto", 3, BRANCHING, branching_optimum()),
        ("auto", 1, BRANCHING, branching_optimum()),
        ("simplicial", 1, few, by_highs(few)),
    ]:
        rotating(blocks)
        remote_answers.clear()
        with monkeypatch.context() as patch:
            once_work_is_shared(patch, lambda _: wait_until(lambda: remote_answers))
            result = bnc.solve(case.problem(), method, gap=1e-6, threads=1, scheduler=client)
        assert_solved(case, result, optimum)
        assert sum(answer.nodes for answer in remote_answers) > 0
    for result in bnc.solve_all([few.problem()] * 2, gap=1e-6, scheduler=client):
        assert_solved(few, result, optimum)
        assert result.warnings == ()

    victims, search_subtree = client.run(os.getpid), RemoteWorker.search_subtree

    def kill_and_search(*given):
        while victims:
            os.kill(victims.popitem()[1], signal.SIGKILL)
        return search_subtree(*given)

    monkeypatch.setattr(RemoteWorker, "search_subtree", kill_and_search)
    once_work_is_shared(monkeypatch, lambda run: wait_until(lambda: run.cluster.warnings))
    assert "goes on without the worker" in prove(client)


def test_the_command_takes_an_address(client, book, command, on_remote_job):
    on_remote_job(lambda _: None)
    problem = book / "problem.toml"
    status, output, errors = command(
        "batch", problem, problem, "--scheduler", client.scheduler.address
    )
    assert (status, output.count("6.666667"), "warning" in errors) == (0, 2, False)


def test_a_bad_address_is_a_clear_error(book, command):
    status, _, errors = command("solve", book / "problem.toml", "--scheduler", "nonsense://x")
    assert status == 2
    assert "no Dask scheduler answers" in errors


def test_without_workers_the_work_is_done_here(many):
    with local_client(0) as client:
        assert "has no workers" in many(client)
        assert "has no workers" in prove(client)


def test_a_lost_workers_job_is_done_again_here(many, client, on_remote_job):
    def vanish(_):
        remove_workers(client)
        may_end.wait()

    with ExitStack() as stack:
        stack.callback((may_end := threading.Event()).set)
        on_remote_job(vanish, number=2)
        assert "goes on without the worker" in many(client)


def set_status(client, status):
    """As Dask does by a worker's memory, once that is out of its hands."""

    def change(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False
        dask_worker.status = status

    client.run(change)


@pytest.fixture
def pause_before_first_call(client, monkeypatch):
    """Call it with the name of the function whose call is to find its worker paused."""
    monkeypatch.setattr("bnc.runtime.cluster._PAUSED_SECONDS", 0)
    call = Cluster.call

    def install(name):
        def pause_and_call(cluster, address, function, *given):
            if function.__name__ == name:
                set_status(client, Status.paused)
            return call(cluster, address, function, *given)

        monkeypatch.setattr(Cluster, "call", pause_and_call)

    return install


@pytest.mark.parametrize("name", ["prepare", "run_job"])
def test_a_paused_workers_job_is_done_here(name, many, client, pause_before_first_call):
    pause_before_first_call(name)
    assert "it is paused" in many(client)


def test_a_proof_outlives_a_paused_worker(client, unseeded, pause_before_first_call, monkeypatch):
    pause_before_first_call("_search_on_worker")
    once_work_is_shared(monkeypatch, lambda run: wait_until(lambda: run.cluster.warnings))
    assert "it is paused" in prove(client)


def test_an_idle_worker_gets_no_work_during_a_pause_and_is_used_after_it(client, monkeypatch):
    monkeypatch.setattr("bnc.runtime.cluster._PAUSED_SECONDS", 0)
    with connected(client) as cluster:
        ((address, worker),) = cluster._workers.items()
        set_status(client, Status.paused)
        wait_until(lambda: worker.is_paused)
        assert cluster.take_thread(0.2) is None
        set_status(client, Status.running)
        assert cluster.take_thread(1000) == address
        assert cluster.call(address, abs, -1).result() == 1
    assert cluster.warnings == []


def test_a_lost_scheduler_costs_no_result_and_leaves_no_worker_solving(many, link, on_remote_job):
    stopped = threading.Event()

    def cut_and_solve_for_ever(clock):
        link.cut()
        wait_until(clock.should_stop)
        stopped.set()

    on_remote_job(cut_and_solve_for_ever, number=2)
    assert "scheduler no longer answers" in many(link.address)
    stopped.wait()


def test_a_proof_outlives_its_scheduler(link, unseeded, monkeypatch):
    def cut(run):
        link.cut()
        wait_until(lambda: run.cluster.warnings)

    once_work_is_shared(monkeypatch, cut)
    assert "scheduler no longer answers" in prove(link.address)


def test_answers_over_a_slow_link_are_used(link, unseeded, remote_answers, monkeypatch):
    monkeypatch.setattr("bnc.search.remote_worker.POLL_SECONDS", 0.001)
    link.latency = 0.02
    once_work_is_shared(monkeypatch, lambda _: wait_until(lambda: remote_answers))
    assert prove(link.address) == ""
    assert remote_answers[0].nodes > 0


def test_a_stalled_link_does_not_hold_up_a_time_limit(link, book, on_remote_job, monkeypatch):
    manual_time = ManualTime(monkeypatch)

    def stall(_):
        link.is_stalled = True
        manual_time.advance(2000)

    on_remote_job(stall)
    problem = bnc.read(book / "problem.toml")
    (result,) = bnc.solve_all([problem], time_limit=60, scheduler=link.address)
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 / 3))
    assert "did not come in time" in result.warnings[0]


def test_a_proof_keeps_its_time_limit_while_an_answer_is_awaited(link, unseeded, monkeypatch):
    manual_time, search_subtree, sent = ManualTime(monkeypatch), RemoteWorker.search_subtree, []

    def stall_and_search(*given):
        link.is_stalled = True
        sent.append(given)
        return search_subtree(*given)

    monkeypatch.setattr(RemoteWorker, "search_subtree", stall_and_search)
    once_work_is_shared(monkeypatch, lambda _: (wait_until(lambda: sent), manual_time.advance(61)))
    result = bnc.solve(BRANCHING.problem(), time_limit=60, threads=1, scheduler=link.address)
    assert (result.status, result.stopped) == ("feasible", "time-limit")


@pytest.mark.parametrize("is_frontier", [False, True])
def test_ctrl_c_brings_back_a_workers_best_portfolio(is_frontier, client, unseeded, monkeypatch):
    seen = []

    def press(run):
        seen.append((is_on_worker(), run.progress()))
        os.kill(os.getpid(), signal.SIGINT)
        wait_until(run.clock.should_stop)

    once_in_the_search(monkeypatch, press)
    if is_frontier:  # with a floor that never binds
        (result,) = bnc.frontier(BRANCHING.problem(), "return", [-1e9], scheduler=client).results
    else:
        (result,) = bnc.solve_all([BRANCHING.problem()], scheduler=client)
    ((was_on_worker, progress),) = seen
    assert (was_on_worker, result.status, result.stopped) == (True, "feasible", "interrupt")
    assert (
        result.bound <= branching_optimum() <= result.objective + 1e-8 <= progress.objective + 2e-8
    )
    assert result.nodes >= progress.nodes


def test_a_second_ctrl_c_keeps_the_finished_results(client, book, on_remote_job):
    def press_twice(clock):
        os.kill(os.getpid(), signal.SIGINT)
        wait_until(clock.should_stop)
        os.kill(os.getpid(), signal.SIGINT)
        may_end.wait()

    with ExitStack() as stack:
        stack.callback((may_end := threading.Event()).set)
        on_remote_job(press_twice, number=2)
        problems = [bnc.read(book / "problem.toml")] * 3
        first, _, held = bnc.solve_all(problems, threads=1, scheduler=client)
    assert (first.status, held.status, held.stopped) == ("optimal", "no-solution", "interrupt")


def other_digest():
    return "another version"


def test_a_worker_with_other_code_gets_no_work(client, many, monkeypatch):
    run = client.run
    monkeypatch.setattr(client, "run", lambda _, **options: run(other_digest, **options))
    monkeypatch.setattr(client, "submit", lambda *_, **__: pytest.fail("it was sent a task"))
    assert "not the same version" in prove(client)
    assert "not the same version" in many(client)


def test_every_call_checks_the_code_again(client, monkeypatch):
    with connected(client) as cluster:
        address = cluster.take_thread()
        assert cluster.call(address, abs, -1).result() == 1
        monkeypatch.setattr(on_worker, "code_digest", lambda: f"on a worker: {is_on_worker()}")
        with pytest.raises(RemoteFailure):
            cluster.call(address, abs, -1).result()
    assert "not the same version" in cluster.warnings[0]


def test_the_digest_follows_the_source_but_not_its_line_ends(tmp_path, monkeypatch):
    def digest_of(source):
        (tmp_path / "runtime").mkdir(exist_ok=True)
        (tmp_path / "runtime" / "a.py").write_bytes(source)
        return on_worker.code_digest.__wrapped__()

    monkeypatch.setattr(on_worker, "__file__", str(tmp_path / "runtime" / "a.py"))
    assert digest_of(b"a = 1\n") == digest_of(b"a = 1\r\n") != digest_of(b"a = 2\n")


def test_a_call_that_is_given_up_does_not_spoil_later_fetches(client):
    """The client shares one pending fetch between its callers. If that is ever cancelled, as a
    timeout does, every later fetch joins the cancelled one."""
    slots = client._gather_semaphore._value
    with connected(client) as cluster:
        address = cluster.take_thread()
        for _ in range(slots):
            client.sync(client._gather_semaphore.acquire)
        given_up = cluster.call(address, abs, -1)
        wait_until(lambda: client._gather_future)
        assert not wait([given_up], 0.01).done
        given_up.cancel()
        for _ in range(slots):
            client.loop.add_callback(client._gather_semaphore.release)
        assert cluster.call(address, abs, -2).result() == 2


def test_workers_fit_folds_and_the_recommendation_is_the_same(client, monkeypatch, tune):
    tune(folds=4, fitting_patience=3)
    problem, jobs, call_job = bnc.generate("heavy", 100), [], Cluster.call_job
    monkeypatch.setattr(Cluster, "call_job", lambda *given: jobs.append(1) or call_job(*given))
    there = bnc.recommend(problem, scheduler=client, threads=1)
    here = bnc.recommend(problem, threads=1)
    assert len(jobs) >= 3
    assert (there.candidates, there.new_years) == (here.candidates, here.new_years)
    assert there.warnings == here.warnings
