"""Several threads on one proof."""

import pytest

import bnc
from bnc.search import worker_pool
from tests import cases
from tests.oracles import assert_solved, by_highs
from tests.timing import BRANCHING, once_work_is_shared, wait_until


def test_one_thread_repeats_exactly(instances):
    problem = bnc.read(instances / "cat-5000" / "problem.toml")
    first, second = (bnc.solve(problem, threads=1) for _ in range(2))
    assert (first.shares, first.nodes, first.bound) == (second.shares, second.nodes, second.bound)


def test_a_helpers_exception_reaches_the_caller(unseeded, monkeypatch):
    once_work_is_shared(monkeypatch, lambda run: wait_until(run.clock.should_stop))
    monkeypatch.setattr(worker_pool.WorkerPool, "_search_one", None)
    monkeypatch.setattr("bnc.solver.set_up.checked_threads", lambda _: 2)
    with pytest.raises(TypeError):
        bnc.solve(BRANCHING.problem())


@pytest.mark.parametrize("kind", [cases.gains, cases.ties, cases.shorts, cases.equalities])
def test_many_threads_match_highs(kind, unseeded, monkeypatch):
    monkeypatch.setattr("bnc.solver.set_up.checked_threads", lambda _: 4)
    case = cases.case_of(kind, 5, m=45, n=6, k=6)
    assert_solved(case, bnc.solve(case.problem(), gap=1e-6), by_highs(case))
