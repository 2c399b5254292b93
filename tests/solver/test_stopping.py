"""A run that is cut short returns the best portfolio and a true bound."""

import signal
from itertools import count

import pytest

import bnc
from bnc.runtime.clock import Clock
from tests.cases import case_of, gains
from tests.oracles import by_highs
from tests.timing import BRANCHING, ManualTime, branching_optimum, once_in_the_search, wait_until

METHODS = ["auto", "tight-m", "natural-m"]


@pytest.fixture(scope="module")
def branching():
    return BRANCHING.problem(), branching_optimum()


@pytest.mark.parametrize("method", METHODS)
def test_the_bound_is_true_wherever_the_run_stops(method, unseeded, monkeypatch):
    case = case_of(gains, 3, m=30, n=5, k=4)
    optimum = by_highs(case)
    statuses = set()
    for looks in [0, *(int(1.5**power) for power in range(1, 16))]:
        ticks = count(looks, -1)
        monkeypatch.setattr(Clock, "seconds_left", lambda _, ticks=ticks: 1e3 * next(ticks))
        result = bnc.solve(case.problem(), method)
        assert result.bound - 1e-8 <= optimum <= result.objective + 1e-8
        assert (result.status == "optimal") == (result.gap <= 1e-4) == (result.stopped is None)
        statuses.add(result.status)
    assert "feasible" in statuses


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_a_search(branching, method, unseeded, monkeypatch):
    (problem, optimum), time = branching, ManualTime(monkeypatch)
    once_in_the_search(monkeypatch, lambda _: time.advance(601))
    result = bnc.solve(problem, method, time_limit=600)
    assert (result.status, result.stopped, result.seconds) == ("feasible", "time-limit", 601)
    assert result.bound - 1e-8 <= optimum <= result.objective + 1e-8
    assert result.objective == bnc.evaluate(problem, result.shares, confidence=0.86).var


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_best_portfolio(branching, method, unseeded, monkeypatch):
    (problem, optimum), seen = branching, []

    def press(run):
        seen.append(run.progress().objective)
        signal.raise_signal(signal.SIGINT)
        wait_until(run.clock.should_stop)

    once_in_the_search(monkeypatch, press)
    result = bnc.solve(problem, method)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
    assert result.bound - 1e-8 <= optimum <= result.objective + 1e-8
    assert result.objective <= seen[0] + 1e-12
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_exception_in_the_progress_callback_ends_the_run(branching, unseeded, monkeypatch):
    once_in_the_search(monkeypatch, lambda run: wait_until(run.clock.should_stop))
    with pytest.raises(ZeroDivisionError):
        bnc.solve(branching[0], progress=lambda _: 1 / 0)


def test_seconds_start_after_the_compilation(book, monkeypatch):
    time = ManualTime(monkeypatch)
    monkeypatch.setattr("bnc.solver.set_up.warm_up", lambda *_: time.advance(100))
    result = bnc.solve(bnc.read(book / "problem.toml"), time_limit=50)
    assert (time.now, result.status, result.seconds) == (100, "optimal", 0)
