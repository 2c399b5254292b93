"""The search in exact arithmetic on its own, against enumeration."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bnc.search.exact.rational_lp import Vertex, integer_row
from bnc.search.exact.search import THOROUGH, search_exactly
from tests import general
from tests.cases import KINDS, case_of, gains
from tests.oracles import by_enumeration
from tests.runs import run_of


def optimum(rows, lower):
    vertex, rows = Vertex.below(lower), [integer_row(row) for row in rows]
    while vertex and (broken := [row for row in rows if vertex.breaks(row)]):
        vertex = vertex.within(broken[0])
    return vertex


@given(st.integers(0, 10**6))
def test_degenerate_lps_match_highs(seed):
    rows = np.random.default_rng(seed).integers(-2, 3, (7, 5)) * 1.0
    answer = linprog(np.eye(4)[0], rows[:, :-1], -rows[:, -1], bounds=(-3, None))
    vertex = optimum(np.vstack([rows, np.c_[-np.eye(4), [-3] * 4]]), np.full(4, -3.0))
    assert (vertex is not None) == answer.success
    assert vertex is None or vertex.point[0] == pytest.approx(answer.fun, abs=1e-9)


def test_a_float_is_taken_for_the_fraction_that_it_is():
    vertex = optimum(np.array([[-0.1, 1e-300]]), np.array([-1e15]))
    assert Fraction(*vertex.table[-1]) == Fraction(1e-300) / Fraction(0.1)


def assert_proves(problem, best):
    run = run_of(problem)
    search_exactly(run, THOROUGH)
    assert run.is_proven()
    assert run.in_users_units(run.objective) == pytest.approx(
        best, rel=2e-6, abs=1e-7 * abs(run.scaled.unit)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_var_matches_enumeration(kind):
    case = case_of(kind, 0)
    best = by_enumeration(case)
    assert_proves(case.problem(), best and best * case.scale)


@pytest.mark.parametrize("rule", general.RULES)
@pytest.mark.parametrize(
    ("objective", "limits"), [("cvar", []), ("premium", ["var-joint", "cvar"])]
)
def test_limits_and_integer_rules_match_enumeration(objective, limits, rule):
    spec = general.draw(1, objective, limits, rule)
    assert_proves(spec.problem, general.optimum(spec))


def test_a_search_that_runs_out_of_work_has_a_true_bound():
    case = case_of(gains, 0, m=12, n=4, k=3)
    best, bounds = by_enumeration(case), []
    for work in np.geomspace(1e4, 1e7, 12):
        run = run_of(case.problem())
        search_exactly(run, work)
        bounds.append(run.in_users_units(run.bound))
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 2
    assert bounds[-1] <= best
