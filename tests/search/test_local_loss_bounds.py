"""The caps that the subtree search tightens at its nodes, against enumeration."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bnc.kernels import subtree
from bnc.kernels.decisions import ENFORCED
from bnc.runtime.tuning import tuning
from bnc.search.scenario_search import ScenarioSearch
from bnc.search.search_kind import PlainKind
from bnc.search.subproblem import LocalLossBounds, Subproblem
from bnc.search.subtree_worker import NODE_WORK
from bnc.search.target_searches import TargetSearches
from tests.cases import case_of, gains, plain, shorts, ties, unequal
from tests.oracles import by_enumeration, discard_sets, minimax, region_rows
from tests.runs import run_of


def search_of(run, target):
    """With no screening by pairs, which would leave little to tighten in a small case."""
    searches = TargetSearches(run, PlainKind(run, ScenarioSearch.of, on_scenarios=False), None)
    return searches.below(target / run.scaled.unit).current(None)


def largest_losses(case, discarded, target):
    """The most that each scenario can lose, if only those discarded may exceed."""
    kept = np.delete(case.losses, [*discarded, *np.flatnonzero(case.weights == 0)], axis=0)
    rows = [LinearConstraint(kept, ub=target), *region_rows(case, case.lower.size)]
    losses, box = np.full(len(case.losses), -np.inf), Bounds(case.lower, case.upper)
    for row in discarded:
        losses[row] = -milp(-case.losses[row], constraints=rows, bounds=box).fun
    return losses


def assert_loss_bounds_hold(part, solutions, unit):
    for depth, loss_upper_bounds in zip(
        part.local_bounds.depths, part.local_bounds.loss_upper_bounds, strict=True
    ):
        decisions = list(zip(part.codes[:depth], part.marks[:depth], strict=True))
        for discarded, losses in solutions.items():
            if all((code in discarded) == (mark != ENFORCED) for code, mark in decisions):
                assert (losses[part.local_bounds.rows] <= loss_upper_bounds * unit + 1e-7).all()


@pytest.mark.parametrize("stack_bytes", [1, 1e6])
@pytest.mark.parametrize("kind", [gains, shorts, ties, unequal], ids=lambda kind: kind.__name__)
def test_caps_cut_off_no_solution_while_the_target_falls(kind, stack_bytes, monkeypatch):
    monkeypatch.setattr(subtree, "_STACK_BYTES", stack_bytes)
    tightened = 0
    for seed in range(3):
        case = case_of(kind, seed, m=11, n=4, k=3)
        values = {tuple(chosen): minimax(case, chosen)[0] for chosen in discard_sets(case)}
        run, parts, worker = run_of(case.problem()), [Subproblem.node([])], None
        target = np.quantile(list(values.values()), 0.04) + 1e-5
        while parts:
            if worker is None:
                worker = search_of(run, target).new_worker()
                met = [chosen for chosen, value in values.items() if value <= target]
                solutions = {chosen: largest_losses(case, chosen, target) for chosen in met}
            outcome = worker.search_subtree(pickle.loads(pickle.dumps(parts.pop())), work=1)
            if outcome.remainder is None:
                continue
            assert_loss_bounds_hold(outcome.remainder, solutions, run.scaled.unit)
            search = worker.search
            first_loss_bounds = search.target + search.problem.big_m
            tightened += (
                outcome.remainder.local_bounds.loss_upper_bounds < first_loss_bounds - 1e-3
            ).any()
            parts += reversed(outcome.remainder.split(1 + seed % 3))
            if outcome.candidate is not None:
                found = case.var(run.scaled.variables.shares_of(outcome.candidate))
                assert found <= target + 1e-8
                better = [value for value in values.values() if value < target - 2e-5]
                target, worker = max(better) + 1e-5 if better else target - 1e-4, None
        assert target < min(values.values())
    assert tightened


def test_caps_from_a_lower_target_are_ignored():
    case = case_of(gains, 0, m=11, n=4, k=3)
    search = search_of(run_of(case.problem()), by_enumeration(case) + 1e-5)
    lower = search.target - 1
    loss_upper_bounds = LocalLossBounds(
        lower, search.live, np.array([0]), np.full((1, search.live.size), lower)
    )
    root = replace(Subproblem.node([]), local_bounds=loss_upper_bounds)
    assert search.new_worker().search_subtree(root, tuning().subtree_work).candidate is not None


@pytest.mark.parametrize(("m", "n", "k"), [(5000, 10, 500), (1000, 200, 30)])
def test_dives_on_a_large_problem_keep_to_their_work_and_advance(m, n, k):
    case = plain(np.random.default_rng(0), m, n, k)
    premium, least, _ = case.rows[0]
    even = np.full(n, least / premium.sum())
    target = 0.9 * np.sort(case.losses @ even)[-k - 1]
    worker, part, nodes = (
        search_of(run_of(case.problem()), target).new_worker(),
        Subproblem.node([]),
        0,
    )
    for _ in range(8):
        outcome = worker.search_subtree(part, tuning().subtree_work)
        assert outcome.work <= tuning().subtree_work + 1.2 * NODE_WORK
        part, nodes = outcome.remainder or part, nodes + outcome.nodes
    assert nodes
