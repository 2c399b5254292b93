import numpy as np
import pytest

import bnc
from bnc.search import simplex_search
from tests.cases import KINDS, case_of, seeds
from tests.general import assert_matches, draw, optimum
from tests.oracles import assert_solved, by_enumeration


@pytest.mark.parametrize("kind", KINDS)
def test_bisection_matches_enumeration(kind, both_starts):
    for seed in seeds(8):
        case = case_of(kind, seed, n=2 + seed % 2)
        best = by_enumeration(case)
        for result in both_starts(case.problem(), "simplicial"):
            assert_solved(case, result, best)


@pytest.mark.parametrize("kind", KINDS)
def test_cells_that_get_too_deep_are_settled_by_scenarios(kind, unseeded, monkeypatch):
    monkeypatch.setattr(simplex_search, "_DEPTH_PER_DIMENSION", 2)
    case = case_of(kind, 0, n=3)
    assert_solved(case, bnc.solve(case.problem(), "simplicial", gap=1e-6), by_enumeration(case))


@pytest.mark.parametrize("seed", range(6))
def test_bisection_under_a_var_limit(seed, monkeypatch):
    monkeypatch.setattr("bnc.methods.seeding.seed", lambda search: None)
    spec = draw(seed, "premium", ["var-net"], n=3)
    assert_matches(spec, bnc.solve(spec.problem, "simplicial", gap=5e-7), optimum(spec))


def test_two_assets_match_every_crossing_of_two_scenarios():
    losses = np.random.default_rng(1).standard_t(3, (300, 2))
    slope, start = losses[:, 0] - losses[:, 1], losses[:, 1]
    first, second = np.triu_indices(300, 1)
    crossings = np.clip((start[second] - start[first]) / (slope[first] - slope[second]), 0, 1)
    best = np.sort(start + crossings[:, None] * slope, axis=1)[:, -61].min()
    whole = bnc.Constraint("share", min=1, max=1)
    problem = bnc.Problem(losses, objective=bnc.Minimize("var", confidence=0.8), constraints=whole)
    result = bnc.solve(problem, gap=1e-6)
    assert (result.method, result.status) == ("simplicial", "optimal")
    assert result.objective == pytest.approx(best, rel=1e-6)


def test_the_two_exact_searches_agree_on_the_papers_model():
    problem = bnc.generate("heavy", 250, seed=4)
    one, other = (bnc.solve(problem, method) for method in ("simplicial", "auto"))
    assert one.status == other.status == "optimal"
    assert max(one.bound, other.bound) <= min(one.objective, other.objective)


def test_auto_proves_the_benchmark(shared):
    result = bnc.solve(bnc.read(shared / "bench" / "heavy-1000-1" / "problem.toml"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4.29021952, rel=2e-4))
    assert result.bound <= 4.29021952
    assert result.tree.to_frame()["decision"][1:].str.contains("vertex|rest").all()
