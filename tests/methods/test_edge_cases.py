import re

import numpy as np
import pytest

import bnc
from bnc.search.scheduler import Scheduler
from bnc.search.subproblem import Subproblem, SubtreeResult
from tests.cases import KINDS, case_of
from tests.general import assert_matches, draw, optimum
from tests.oracles import assert_solved, by_enumeration

METHODS = ["auto", "tight-m", "natural-m"]
LOSSES = np.array([[10.0, 0], [0, 20], [90, 90], [1, 1], [0, 0]])
WHOLE = bnc.Constraint("share", min=1, max=1)


def problem(losses=LOSSES, *constraints, confidence=0.8, probabilities=None, **contracts):
    return bnc.Problem(
        losses,
        {name: [value] * losses.shape[1] for name, value in contracts.items()} or None,
        objective=bnc.Minimize("var", confidence=confidence),
        constraints=constraints,
        probabilities=probabilities,
    )


@pytest.mark.parametrize(
    ("constraints", "reason"),
    [
        ([bnc.Constraint("share", min=3)], "most that constraint 1 .* can reach is 2"),
        ([bnc.Constraint("share", min=2, max=1)], "min of 2, above its max of 1"),
        ([WHOLE, bnc.Constraint("expected_loss", max=5)], "least that constraint 2 .* is 20.2"),
    ],
)
def test_an_infeasible_problem_says_why(constraints, reason):
    result = bnc.solve(problem(LOSSES, *constraints))
    assert (result.status, result.objective, result.shares) == ("infeasible", None, {})
    assert re.search(reason, result.warnings[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_floor_that_only_the_whole_book_meets(method):
    result = bnc.solve(problem(LOSSES, bnc.Constraint("share", min="100%")), method)
    assert (result.status, result.objective) == ("optimal", 20)


@pytest.mark.parametrize("method", METHODS)
def test_too_few_scenarios_solve_with_a_warning(method):
    result = bnc.solve(problem(LOSSES, WHOLE, confidence=0.995), method)
    assert (result.status, result.objective, result.rank) == ("optimal", pytest.approx(90), 1)
    assert "k = 0" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_table_of_zeros(method):
    result = bnc.solve(problem(0 * LOSSES, WHOLE), method)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 0, 0, 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_share", [np.inf, 1e12])
def test_constraints_can_stand_in_for_share_bounds(method, max_share):
    result = bnc.solve(problem(LOSSES, WHOLE, max_share=max_share), method, gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 / 3))


def test_a_sure_gain_without_limits_is_unbounded():
    assert bnc.solve(problem(-1 - LOSSES, max_share=np.inf)).status == "unbounded"


def test_other_shares_without_limits_are_refused():
    with pytest.raises(bnc.InputError, match="nothing limits the share of '0', '1'"):
        bnc.solve(
            problem(LOSSES - 0.5 + [[0, 0], [0, 0], [0, 0], [0, 0], [1, 1]], max_share=np.inf)
        )


@pytest.mark.parametrize("method", METHODS)
def test_masses_just_over_the_budget_may_not_exceed_together(method):
    losses, probabilities = np.array([[9.0], [8], [1]]), [0.1, 0.1 + 1e-9, 0.8 - 1e-9]
    result = bnc.solve(problem(losses, WHOLE, probabilities=probabilities), method)
    assert (result.status, result.objective) == ("optimal", 8)


@pytest.mark.parametrize("kind", KINDS)
def test_scip_finishes_the_proof_when_the_kernel_is_in_trouble(kind, rotating, monkeypatch, tune):
    def troubled(search, subproblem):
        return SubtreeResult(subproblem, np.zeros(1), nodes=1, work=0.0)

    monkeypatch.setattr(Scheduler, "search_subtree", troubled)
    monkeypatch.setattr(Scheduler, "_do_other_work", lambda *_: False)
    tune(most_exact_variables=0)
    for seed, blocks, long_table in [(0, 1, 4000), (1, 3, 4000), (2, 1, 0), (3, 3, 0)]:
        rotating(blocks)
        tune(most_rows_in_scip=long_table)
        case = case_of(kind, seed)
        assert_solved(case, bnc.solve(case.problem(), gap=1e-6), by_enumeration(case))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tight_m"}, "Did you mean 'tight-m'"),
        ({"gap": 1}, "Write 0.01 for 1%"),
        ({"time_limit": -1}, "0 seconds or more"),
        ({"threads": 0}, "1 or more"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bnc.InputError, match=message):
        bnc.solve(problem(), **options)


def test_a_falling_cutoff_does_not_make_scip_drop_the_optimum(unseeded, monkeypatch):
    """SCIP's objective propagation cut off the last child of this scripted tree."""
    spec, search_subtree = draw(0, "premium", ["var"], "lines"), Scheduler.search_subtree
    paths = [([-2], [2]), None, ([-2, -5], [0, 0])]

    def scripted(search, subproblem):
        if not paths:
            return search_subtree(search, subproblem)
        if path := paths.pop(0):
            return SubtreeResult(Subproblem(*map(np.array, path)), None, 1, 1.0)
        search._heuristic.improve(np.array([0.4, 0.4, 1, 0.93154587, 1, 1, 1, 1]))
        return SubtreeResult(None, None, 1, 1.0)

    monkeypatch.setattr(Scheduler, "search_subtree", scripted)
    monkeypatch.setattr(Scheduler, "_do_other_work", lambda *_: False)
    propagating = {"propagating/maxrounds": 100, "misc/allowweakdualreds": True}
    result = bnc.solve(spec.problem, gap=5e-7, threads=1, scip_parameters=propagating)
    assert_matches(spec, result, optimum(spec))


@pytest.mark.parametrize("kind", ["var", "cvar"])
def test_a_book_too_wide_for_a_dense_basis_is_left_to_scip(kind, monkeypatch):
    for module in ("formulation.scaled_problem", "methods.plan"):
        monkeypatch.setattr(f"bnc.{module}.MOST_CONTRACTS", 3)
    monkeypatch.setattr("bnc.heuristics.tail_lp.new_hinge_lp", None)
    spec = draw(2, kind)
    assert_matches(spec, bnc.solve(spec.problem, gap=5e-7), optimum(spec))
