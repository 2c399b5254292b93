"""The exact methods against enumeration and HiGHS."""

import csv

import pytest

import bnc
from bnc.heuristics.discarding import DiscardingSearch
from bnc.search import fast_path
from tests.cases import KINDS, case_of
from tests.oracles import assert_solved, by_enumeration, by_highs

EXACT = ["auto", "tight-m", "natural-m"]


@pytest.fixture(params=["seeded", "unseeded"])
def start(request, monkeypatch):
    """The heuristic finds most small optima at once, which would hide a prune that is wrong."""
    if request.param == "unseeded":
        monkeypatch.setattr(DiscardingSearch, "trial", _idle)


def _idle(search):
    search.work += 1e9


@pytest.mark.parametrize("kind", KINDS)
def test_small_cases_match_enumeration(kind, start):
    for seed in range(12):
        case = case_of(kind, seed)
        optimum = by_enumeration(case)
        for method in EXACT:
            assert_solved(case, bnc.solve(case.problem(), method, gap=1e-6), optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_larger_cases_match_highs_when_scip_holds_the_tree(kind, monkeypatch):
    monkeypatch.setattr(DiscardingSearch, "trial", _idle)
    monkeypatch.setattr(fast_path, "DIVE_WORK", 2e4)
    for seed in range(2):
        case = case_of(kind, seed, m=40, n=6, k=5)
        optimum = by_highs(case)
        for method in EXACT:
            assert_solved(case, bnc.solve(case.problem(), method, gap=1e-6), optimum)


@pytest.mark.parametrize("name", [f"cat-5000-{seed}" for seed in range(1, 6)])
def test_benchmark_books_are_proven_at_their_best_known_values(shared, name):
    with (shared / "bench" / "best-known.csv").open() as file:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}[name]
    result = bnc.solve(bnc.read(shared / "bench" / name / "problem.toml"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.bound <= best * (1 + 1e-6)
