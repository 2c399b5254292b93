"""Residue, loose bounds, shares in money and vast losses: every answer is true, and proven."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnc
from bnc import Constraint, Minimize
from bnc.scip.master import Master
from tests.awkward import FAMILIES, draw, false_claims, solved
from tests.cases import case_of, gains
from tests.oracles import assert_solved, by_highs

SAMPLES = Path(__file__).parent / "samples"
TIGHTENING = replace(bnc.Recipe.named("natural-m"), seeded=False, tightening_rounds=2)


def sample(name):
    given = json.loads((SAMPLES / f"{name}.json").read_text())
    objective, limit = (
        getattr(bnc, given["sense"])(**given["objective"]),
        Constraint(**given["constraint"]),
    )
    return bnc.Problem(
        given["losses"], given["contracts"], objective=objective, constraints=[limit]
    )


@pytest.mark.parametrize(
    ("name", "methods", "optimum"),
    [
        ("crash_auto_steps", ["auto"], 0.16363335),
        ("crash_tightening", ["auto", TIGHTENING], 2383.333333),
        ("loose_auto_optimal", ["auto", "cvar-lp"], -0.04146227360823365),
        ("loose_cvar_unproven", ["auto", "cvar-lp"], 1.6695096013321806),
        ("outlier_cvarlp_optimal", ["auto", "cvar-lp"], 819542947.5654839),
        ("specks_auto_optimal", ["auto", "cvar-lp"], 49309523.80964593),
        ("specks_decomp_optimal", ["auto", "decomp-b", TIGHTENING], 0.2407301584338755),
    ],
)
def test_a_sample_reaches_the_optimum_of_highs(name, methods, optimum, capfd):
    for method in methods:
        result = bnc.solve(sample(name), method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
        assert result.bound == pytest.approx(optimum, rel=1.1e-4)
    assert "ERROR" not in capfd.readouterr().err


@pytest.mark.parametrize("unit", [1, 1e3, 1e6, 1e9])
def test_equations_that_agree_but_for_rounding_hold_in_any_unit(unit):
    def exactly(share, **where):
        return Constraint("share", min=share * unit, max=share * unit, where=where or None)

    result = bnc.solve(
        bnc.Problem(
            np.random.default_rng(0).lognormal(size=(30, 3)) * 0.01,
            {"region": list("AAB"), "max_share": [10 * unit] * 3},
            objective=Minimize("var", confidence=0.9),
            constraints=[
                exactly(3.0000001, region="A"),
                exactly(4.0000002, region="B"),
                exactly(7.0000003),
            ],
        )
    )
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(0.23706259 * unit, rel=1e-4),
    )


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_no_claim_is_false_and_every_answer_is_proven(family, seed):
    case = draw(seed, family, large=False)
    results = solved(case, seed)
    assert list(false_claims(case, results)) == []
    assert {result.status for result in results} <= {"optimal", "infeasible"}


def test_the_judge_sees_a_false_claim():
    case = next(
        case
        for case in map(draw, range(99))
        if case.objective[0] == "var"
        and not case.limits
        and case.step + case.line == 0
        and case.lower.min() == 0
    )
    (result, _) = solved(case, 0)
    assert list(
        false_claims(case, [replace(result, bound=result.objective + 1 + abs(result.objective))])
    )
    assert list(false_claims(case, [replace(result, status="infeasible", shares={})]))


@pytest.fixture
def fine_steps():
    """One step of the small contracts moves the premium by 1e-10 of the large one's."""
    losses = [[2e6, 18, 16], [9e6, 11, 27], [7e6, 27, 28], [12e6, 18, 5], [9e6, 19, 2]]
    return bnc.Problem(
        losses,
        {"premium": [8e6, 2, 6]},
        objective=Minimize("cvar", confidence=0.6),
        constraints=[Constraint("premium", min=4e6 + 0.1)],
        defaults={"step": 0.001},
    )


def test_outside_its_range_scips_bound_is_not_used_and_the_reason_is_given(
    fine_steps, monkeypatch, tune
):
    def noting(master, bound):
        bounds.append(proven(master, bound))
        return bounds[-1]

    bounds, proven = [], Master.proven
    monkeypatch.setattr(Master, "proven", noting)
    tune(most_exact_variables=0)
    result = bnc.solve(fine_steps)
    assert set(bounds) == {-np.inf}
    assert result.status == "feasible"
    assert "one step of a share is too small" in result.warnings[-1]


def test_without_branching_only_our_own_dual_bound_proves(monkeypatch, tune):
    problem = bnc.Problem(
        np.diag([1.0, 2, 3, 0]),
        objective=Minimize("cvar", confidence=0.75),
        constraints=[Constraint("share", min=2)],
    )
    monkeypatch.setattr("bnc.methods.branch_and_cut.prove_convex", lambda *_: None)
    tune(most_exact_variables=0)
    result = bnc.solve(problem, "cvar-lp")
    assert (result.status, result.objective) == ("feasible", pytest.approx(6 / 11, rel=1e-6))


def test_holding_nothing_gets_a_warning_but_not_on_a_frontier():
    problem = bnc.Problem(
        np.eye(3), {"premium": [1, 2, 3]}, objective=Minimize("cvar", confidence=0.5)
    )
    assert "holds nothing" in bnc.solve(problem).warnings[-1]
    assert not any(result.warnings for result in bnc.frontier(problem, points=3).results)


@pytest.mark.parametrize("max_share", [1e4, 1e6, np.inf])
@pytest.mark.parametrize("method", ["auto", "cvar-lp"])
def test_an_empty_first_box_does_not_make_a_problem_infeasible(max_share, method):
    """The two contracts hedge each other, and gain 0.02 for each pair of shares."""
    swing = np.array([1.0, -1.0] * 5)
    problem = bnc.Problem(
        np.column_stack([swing - 0.01, -swing - 0.01]),
        {"premium": [1, 1], "max_share": [max_share] * 2},
        objective=Minimize("premium"),
        constraints=[Constraint("cvar", max=-1, confidence=0.8)],
    )
    result = bnc.solve(problem, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(100))


@pytest.mark.parametrize("size", [1e9, 1e12])
@pytest.mark.parametrize("method", ["auto", "tight-m"])
def test_several_vast_years_within_the_tail_do_not_widen_the_gap(size, method):
    case = case_of(gains, 0, m=30, n=4, k=5)
    case.losses[:3] = 50
    best = by_highs(case)
    case.losses[:3] = size
    assert_solved(case, bnc.solve(case.problem(), method, gap=1e-6), best)
