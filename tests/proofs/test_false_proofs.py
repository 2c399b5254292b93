"""Real proofs are changed, and faults are planted in the solver. No false claim may pass."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import bnc
from bnc.model.risk import ConfidenceLevel
from bnc.search import driver
from bnc.search.proof import proof_writer, screening_steps
from bnc.search.proof.logged_kind import LoggedKind
from tests import general
from tests.cases import case_of, gains, mixture, return_period, seeds, shorts, unequal
from tests.oracles import by_highs
from tests.proofs import files
from tests.timing import BRANCHING, branching_optimum

CASES = [(kind, seed) for kind in (gains, shorts, unequal, mixture) for seed in seeds(3)]


def without_portfolio(header, **changes):
    return header | {"shares": None, "objective": None, **changes}


def changed_at_random(steps, random):
    steps = deepcopy(steps)
    for _ in range(random.integers(1, 4)):
        step, other = (steps[i] for i in random.integers(len(steps), size=2))
        change = random.integers(7)
        if change == 0:
            step.rows = [(row, u * random.choice([0, 0.5, 1, 1.01, 1e9])) for row, u in step.rows]
        elif change == 1:
            step.value = random.choice([0, step.value - 0.1, other.value, np.inf, np.nan])
        elif change == 2:
            step.subject = max(step.subject + random.choice([-1, 1]), 0)
        elif change == 3:
            step.kind = other.kind
        elif change == 4:
            step.full, step.rows = step.full + other.full, other.rows + step.rows
        elif change == 5:
            steps.insert(random.integers(len(steps)), other)
        elif len(steps) > 1:
            del steps[random.integers(len(steps))]
    return steps


def assert_no_change_shows(problem, header, steps, false_bound, path):
    """The targets are raised with the bound, so that the steps themselves must fail."""
    sign = -1 if isinstance(problem.objective, bnc.Maximize) else 1
    header = without_portfolio(header, bound=false_bound, box=header["box"] | {"target": None})
    for step in (step for step in steps if step.kind == files.TARGET):
        step.value = max(step.value, sign * false_bound)
    assert verdict_of(problem, header, steps, path).startswith("step")
    random = np.random.default_rng(0)
    for _ in range(30):
        assert verdict_of(problem, header, changed_at_random(steps, random), path)


def verdict_of(problem, header, steps, path):
    return files.verdict(problem, header, steps, path).failure


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_a_bound_just_above_the_least_var(kind, seed, proven, path, rotating):
    rotating(1 + 2 * (seed % 2))
    case = case_of(kind, seed, m=16, n=4, k=3)
    proven(case.problem(), gap=1e-7)
    above = (by_highs(case) + 1e-6) * case.scale
    assert_no_change_shows(case.problem(), *files.load(path), above, path)


@pytest.mark.parametrize(
    ("objective", "limits", "rule"),
    [
        ("cvar", (), None),
        ("cvar", (), "steps"),
        ("premium", ("var", "cvar"), "whole"),
        ("premium", ("cvar",), "lines"),
        ("premium", ("var-joint",), None),
    ],
)
def test_a_bound_just_beyond_the_optimum_of_other_problems(objective, limits, rule, proven, path):
    spec = general.draw(2, objective, limits, rule)
    proven(spec.problem, gap=1e-7)
    beyond = general.optimum(spec) + spec.sign * 1e-6
    assert_no_change_shows(spec.problem, *files.load(path), beyond, path)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_losses_edited_so_that_a_better_portfolio_exists(kind, seed, proven, path):
    case, random, refused = case_of(kind, seed, m=16, n=4, k=3), np.random.default_rng(seed), 0
    result = proven(case.problem())
    (header, steps), shares = files.load(path), np.array(list(result.shares.values()))
    at_var = np.flatnonzero(np.isclose(case.losses @ shares, case.var(shares)))
    for size in (1e-3, 1e-2, 0.1, 1):
        losses = case.losses.copy()
        losses[at_var] -= size * np.sign(shares) * random.uniform(0.5, 1, shares.size)
        edited = replace(case, losses=losses)
        if edited.var(shares) * case.scale < result.bound:
            assert verdict_of(edited.problem(), without_portfolio(header), steps, path)
            refused += 1
    assert refused


def test_every_dropped_branch_node_or_rotation_is_missed(proven, path, rotating):
    rotating(3)
    case = case_of(gains, 1, m=30, n=5, k=5)
    proven(case.problem())
    header, steps = files.load(path)
    assert verdict_of(case.problem(), header, steps, path) is None
    parts = [
        n for n, s in enumerate(steps) if s.kind in (files.CLOSE, files.BRANCH, files.ROTATION)
    ]
    starts = [n for n in parts if steps[n].kind == files.ROTATION]
    assert len(starts) == 3 and len(parts) > 10
    cuts = [(n, n + 1) for n in parts[:: len(parts) // 10]]
    for start, end in [*cuts, *zip(starts, [*starts[1:], len(steps)], strict=True)]:
        assert verdict_of(case.problem(), header, steps[:start] + steps[end:], path)


def in_each_search(patch, spoil):
    search = LoggedKind.search_at

    def spoiled(*given):
        spoil((made := search(*given)).arrays.problem)
        return made

    patch.setattr(LoggedKind, "search_at", spoiled)


def budget_off_by_one(patch):
    in_each_search(patch, lambda arrays: np.subtract(arrays.budgets, 1, out=arrays.budgets))


def small_big_ms(patch):
    in_each_search(patch, lambda arrays: np.multiply(arrays.big_m, 0.02, out=arrays.big_m))


def small_bounds_on_the_losses(patch):
    ranges = screening_steps.row_ranges

    def spoiled(*given):
        least, most = ranges(*given)
        return least, np.minimum(most, branching_optimum() + 0.2)

    patch.setattr(screening_steps, "row_ranges", spoiled)


def small_box(patch):
    box = proof_writer.implied_box
    patch.setattr(proof_writer, "implied_box", lambda *given: 0.6 * np.array(box(*given)))


def small_quotas(patch):
    choose = driver.choose_rotations

    def spoiled(run):
        rotations = choose(run)
        return replace(rotations, quotas=np.maximum(rotations.quotas - 1, 0))

    patch.setattr(driver, "choose_rotations", spoiled)


@pytest.mark.parametrize(
    "fault", [budget_off_by_one, small_big_ms, small_bounds_on_the_losses, small_box, small_quotas]
)
def test_a_fault_in_the_solver_is_caught(fault, path, rotating, monkeypatch):
    rotating(3 if fault is small_quotas else 1)
    fault(monkeypatch)
    result = bnc.solve(BRANCHING.problem(), proof=path, threads=1)
    assert result.bound > branching_optimum()
    assert not bnc.verify(BRANCHING.problem(), path).verified


@pytest.mark.parametrize("kind", [gains, unequal, return_period])
@pytest.mark.parametrize("error", [-1, 1])
def test_a_budget_that_the_solver_and_the_statement_both_miscount(kind, error, path, monkeypatch):
    case, true_tail = case_of(kind, 0, m=16, n=4, k=3), ConfidenceLevel.tail

    def tail(level, scenarios):
        true = true_tail(level, scenarios)
        return replace(true, budget=true.budget + error * true.masses[true.masses > 0].min())

    monkeypatch.setattr(ConfidenceLevel, "tail", tail)
    box = {"lower": case.lower.tolist(), "upper": case.upper.tolist(), "rounds": 0}
    header = {"bound": -1e9, "box": box, "cuts": 0}
    assert "miscounted" in verdict_of(case.problem(), header, [], path)
