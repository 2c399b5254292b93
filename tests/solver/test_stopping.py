"""A run that is cut short returns the best portfolio and a true bound."""

import signal
from itertools import count

import pytest

import bnc
from bnc.generators.registry import generate
from bnc.runtime.clock import Clock
from tests.cases import case_of, gains
from tests.oracles import by_highs

METHODS = ["auto", "tight-m", "natural-m"]


@pytest.fixture(scope="module")
def hard():
    return generate("sparse", 6000, 30, seed=1).problem()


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
def test_the_time_limit_ends_a_hard_run(hard, method):
    result = bnc.solve(hard, method, time_limit=0.5)
    assert (result.status, result.stopped) == ("feasible", "time-limit")
    assert 0 <= result.bound < result.objective
    assert result.objective == bnc.evaluate(hard, result.shares, confidence=0.995).var


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_best_portfolio(hard, method):
    seen = []

    def press_once(progress):
        if progress.seconds > 1 and not seen:
            seen.append(progress.objective)
            signal.raise_signal(signal.SIGINT)

    result = bnc.solve(hard, method, progress=press_once)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
    assert result.bound < result.objective <= seen[0] * (1 + 1e-12)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_exception_in_the_progress_callback_ends_the_run(hard):
    with pytest.raises(ZeroDivisionError):
        bnc.solve(hard, progress=lambda _: 1 / 0)
