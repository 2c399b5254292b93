"""Big-Ms against the full table of pairs, each solved by HiGHS."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bnc.search.big_m.pair_bounds import RelativeExcess
from bnc.search.big_m.screening import Screening
from tests import cases
from tests.oracles import by_enumeration, region_rows
from tests.runs import run_of

KINDS = [cases.ties, cases.duplicates, cases.shorts, cases.many_rows, cases.unequal]


def tight_big_ms(run):
    var_risk = run.scaled.var_risks[0]
    return (
        RelativeExcess(run, var_risk).tight_big_m(np.full(len(var_risk.losses), np.inf))
        * var_risk.unit
    )


def maximum(case, objective, *extra):
    rows = [*region_rows(case, objective.size), *extra]
    answer = milp(-objective, constraints=rows, bounds=Bounds(case.lower, case.upper))
    return -answer.fun if answer.success else -np.inf


def first_past_the_budget(case, values):
    order = np.argsort(values)
    return next(
        values[j]
        for j, w in zip(order, np.cumsum(case.weights[order]), strict=True)
        if not case.fits(w)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_tight_big_ms_are_the_papers(kind):
    case = cases.case_of(kind, 1)
    run = run_of(case.problem())
    tight_big_m = tight_big_ms(run)
    for i in np.flatnonzero(case.weights):
        pairs = np.array([maximum(case, case.losses[i] - row) for row in case.losses])
        expected = first_past_the_budget(case, pairs)
        assert tight_big_m[i] >= expected - 1e-9
        assert tight_big_m[i] == pytest.approx(expected, abs=1e-8) or tight_big_m[i] < 0


@pytest.mark.parametrize("kind", KINDS)
def test_screening_never_bounds_a_loss_below_its_pair_bound(kind, rotating):
    rotating(1)
    case = cases.case_of(kind, 2)
    run, target = run_of(case.problem()), by_enumeration(case) + 0.1
    unit = run.scaled.unit
    var_risk, every = run.scaled.var_risks[0], np.ones(len(case.losses), dtype=bool)
    screening, _ = Screening.of(run, var_risk).tightened(
        run, target / unit, every, every, var_risk.tail.budget
    )
    upper_bounds = screening.loss_upper_bounds * unit
    limits = [LinearConstraint(row, ub=target) for row in case.losses]
    for i in np.flatnonzero(case.weights):
        pairs = np.array([maximum(case, case.losses[i], limit) for limit in limits])
        assert upper_bounds[i] >= first_past_the_budget(case, pairs) - 1e-8


def test_threads_give_the_same_big_ms():
    problem = cases.case_of(cases.gains, 0, m=400, n=5, k=8).problem()
    one, two = (tight_big_ms(run_of(problem, t)) for t in (1, 2))
    assert np.array_equal(one, two)
