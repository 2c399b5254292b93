import math

import numpy as np
import pytest

import bnc
from bnc.runtime.run import Run
from bnc.search.anytime_bound import AnytimeBound
from bnc.search.forecast import Forecast
from bnc.search.search_worker import SearchWorker
from tests.cases import case_of, gains, ties, unequal
from tests.oracles import by_highs
from tests.timing import ManualTime


def test_a_forecast_errs_on_the_side_of_more_work():
    forecast = Forecast()
    forecast.record(1.0, 100, nodes=10)
    assert forecast.work_at(3.0) == forecast.target_for(1e4) == math.inf
    forecast.record(2.0, 1000, nodes=100)
    assert 1e4 <= forecast.work_at(3.0) < 2e4
    assert forecast.work_at(forecast.target_for(5e4)) == pytest.approx(5e4)


@pytest.mark.parametrize("kind", [gains, ties, unequal])
@pytest.mark.parametrize("blocks", [1, 3])
def test_trials_prove_only_true_bounds_as_time_runs_out(kind, blocks, rotating, monkeypatch, tune):
    def count_and_wait(run, nodes):
        count_nodes(run, nodes)
        time.advance(1.0)

    def advance_and_check(anytime, *given):
        before, searched = anytime._run.bound, advance(anytime, *given)
        if anytime._run.bound > before:
            raised.append(anytime._run.progress().bound)
        return searched

    case, raised = case_of(kind, 4, m=50, n=6, k=7), []
    time, count_nodes, advance = ManualTime(monkeypatch), Run.count_nodes, AnytimeBound.advance
    monkeypatch.setattr(Run, "count_nodes", count_and_wait)
    monkeypatch.setattr(AnytimeBound, "advance", advance_and_check)
    tune(usual_speed=1e5)
    rotating(blocks)
    for limit in (10, 30, 90, 270):
        bnc.solve(case.problem(), time_limit=limit, threads=1)
    assert raised
    assert max(raised) <= by_highs(case) + 1e-8


def test_a_limit_of_three_times_what_the_proof_needs_still_ends_proven(monkeypatch, tune):
    """Cheap trials must not creep up to the target while the proof waits. Time here is work."""

    def search_and_wait(*given):
        outcome = search_subtree(*given)
        time.advance(outcome.work / speed)
        return outcome

    time, search_subtree = ManualTime(monkeypatch), SearchWorker.search_subtree
    monkeypatch.setattr(SearchWorker, "search_subtree", search_and_wait)
    speed = 1e6  # so slow that SCIP, which keeps real time, is never the one to stop
    tune(usual_speed=speed)
    book = bnc.generate("cat", 4000, seed=2)
    unlimited = bnc.solve(book, threads=1)
    needed = time.now
    assert needed > 0
    limited = bnc.solve(book, threads=1, time_limit=3 * needed)
    assert limited.status == "optimal"
    assert limited.objective == pytest.approx(unlimited.objective, rel=1e-4)


def test_the_bound_under_a_var_limit_starts_from_each_scenarios_own_optimum():
    """With values of 1, the best under one row fills up with the items that are lightest in it."""
    sizes, limit, k = np.random.default_rng(0).uniform(1, 3, (60, 8)), 6.0, 6
    own = [np.interp(limit, np.cumsum([0, *np.sort(row)]), np.arange(9)) for row in sizes]
    constraint = bnc.Constraint("var", confidence=1 - k / 60, max=limit)
    problem = bnc.Problem(sizes, objective=bnc.Maximize("share"), constraints=[constraint])
    assert bnc.solve(problem, gap=0.9).bound == pytest.approx(np.sort(own)[k])
