"""Threads, and a real Dask cluster on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import bnc
from bnc.fast_path import worker_pool
from bnc.fast_path.remote_worker import RemoteWorker
from bnc.kernels.warm_up import warm_up
from tests import cases
from tests.oracles import assert_solved, by_highs


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(warm_up)
        yield client


@pytest.fixture
def remote_results(monkeypatch):
    """The dives that came back from the cluster."""
    results, search_subtree = [], RemoteWorker.search_subtree
    monkeypatch.setattr(
        RemoteWorker,
        "search_subtree",
        lambda *given: results.append(search_subtree(*given)) or results[-1],
    )
    return results


def test_one_thread_repeats_exactly(instances):
    problem = bnc.read(instances / "cat-5000" / "problem.toml")
    first, second = (bnc.solve(problem, threads=1) for _ in range(2))
    assert (first.shares, first.nodes, first.bound) == (second.shares, second.nodes, second.bound)


def test_a_helpers_exception_reaches_the_caller(instances, monkeypatch):
    monkeypatch.setattr(worker_pool, "SUBTREE_WORK", None)
    monkeypatch.setattr("bnc.solver.set_up.checked_threads", lambda _: 2)
    with pytest.raises(TypeError):
        bnc.solve(bnc.read(instances / "cat-5000" / "problem.toml"))


@pytest.mark.parametrize("kind", [cases.gains, cases.ties, cases.shorts, cases.equalities])
def test_many_threads_match_highs(kind, unseeded, monkeypatch):
    monkeypatch.setattr("bnc.solver.set_up.checked_threads", lambda _: 4)
    case = cases.case_of(kind, 5, m=45, n=6, k=6)
    assert_solved(case, bnc.solve(case.problem(), gap=1e-6), by_highs(case))


def test_a_cluster_matches_highs(client, unseeded, remote_results):
    for method, n in [("auto", 7), ("simplicial", 4)]:
        case = cases.case_of(cases.gains, 2, m=50, n=n, k=7)
        result = bnc.solve(case.problem(), method, gap=1e-6, threads=1, scheduler=client)
        assert_solved(case, result, by_highs(case))
    assert sum(outcome.nodes for outcome in remote_results) > 0


def test_frontiers_and_batches_run_on_a_cluster(client, book, command):
    address, problem = client.scheduler.address, book / "problem.toml"
    frontier = bnc.frontier(bnc.read(problem), points=3, scheduler=client)
    assert [result.objective for result in frontier.results] == pytest.approx([0, 20 / 3, 20])
    status, output, _ = command("batch", problem, problem, "--scheduler", address)
    assert (status, output.count("6.666667")) == (0, 2)


def test_no_subproblem_is_lost_with_a_worker(client, unseeded, remote_results, monkeypatch):
    case, victims = cases.case_of(cases.gains, 3, m=60, n=7, k=8), client.run(os.getpid)
    submit = client.submit

    def submit_and_kill(*arguments, **options):
        future = submit(*arguments, **options)
        while len(remote_results) >= 2 and victims:
            os.kill(victims.popitem()[1], signal.SIGKILL)
        return future

    monkeypatch.setattr(client, "submit", submit_and_kill)
    result = bnc.solve(case.problem(), gap=1e-6, threads=1, scheduler=client)
    assert not victims
    assert_solved(case, result, by_highs(case))


def test_a_bad_address_is_a_clear_error(book, command):
    status, _, errors = command("solve", book / "problem.toml", "--scheduler", "nonsense://x")
    assert status == 2
    assert "no Dask scheduler answers" in errors
