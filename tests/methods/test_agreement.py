"""The exact methods against enumeration and HiGHS."""

import csv

import pytest

import bnc
from tests.cases import KINDS, case_of, seeds
from tests.oracles import assert_solved, by_enumeration, by_highs

PAPERS = ["tight-mb", "decomp", "decomp+", "decomp-b"]


@pytest.mark.parametrize("kind", KINDS)
def test_small_cases_match_enumeration(kind, both_starts):
    for seed in seeds(12):
        case = case_of(kind, seed)
        optimum = by_enumeration(case)
        for method in ["auto", "tight-m", "natural-m", PAPERS[seed % 4]]:
            for result in both_starts(case.problem(), method):
                assert_solved(case, result, optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_larger_cases_match_highs(kind, unseeded):
    for seed, other in enumerate(["tight-m", PAPERS[KINDS.index(kind) % 4]]):
        case = case_of(kind, seed, m=32, n=6, k=5)
        optimum = by_highs(case)
        for method in ["auto", other]:
            assert_solved(case, bnc.solve(case.problem(), method, gap=1e-6), optimum)


@pytest.mark.parametrize("name", [f"cat-5000-{seed}" for seed in range(1, 6)])
def test_benchmark_books_are_proven_at_their_best_known_values(shared, name):
    with (shared / "bench" / "best-known.csv").open() as file:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}[name]
    result = bnc.solve(bnc.read(shared / "bench" / name / "problem.toml"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.bound <= best * (1 + 1e-6)
