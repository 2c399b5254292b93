"""The caps that the subtree search tightens at its nodes, against enumeration."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bnc.big_m.screening import Screen
from bnc.fast_path import scenario_search
from bnc.fast_path.scenario_search import ScenarioSearch
from bnc.fast_path.search_worker import DIVE_WORK
from bnc.fast_path.subproblem import LocalCaps, Subproblem
from bnc.kernels import subtree
from bnc.kernels.decisions import ENFORCED
from tests.cases import case_of, gains, plain, shorts, ties, unequal
from tests.oracles import by_enumeration, discard_sets, minimax, region_rows
from tests.runs import run_of


def search_of(run, target):
    """With no screening by pairs, which would leave little to tighten in a small case."""
    screens = [Screen.of(run, chance) for chance in run.program.chances]
    return ScenarioSearch.of(run, screens, target / run.program.unit)


def largest_losses(case, discarded, target):
    """The most that each scenario can lose, if only those discarded may exceed."""
    kept = np.delete(case.losses, [*discarded, *np.flatnonzero(case.weights == 0)], axis=0)
    rows = [LinearConstraint(kept, ub=target), *region_rows(case, case.lower.size)]
    losses, box = np.full(len(case.losses), -np.inf), Bounds(case.lower, case.upper)
    for row in discarded:
        losses[row] = -milp(-case.losses[row], constraints=rows, bounds=box).fun
    return losses


def assert_caps_hold(part, solutions, unit):
    for depth, caps in zip(part.caps.depths, part.caps.caps, strict=True):
        decisions = list(zip(part.codes[:depth], part.marks[:depth], strict=True))
        for discarded, losses in solutions.items():
            if all((code in discarded) == (mark != ENFORCED) for code, mark in decisions):
                assert (losses[part.caps.rows] <= caps * unit + 1e-7).all()


@pytest.mark.parametrize("stack_bytes", [1, 1e6])
@pytest.mark.parametrize("kind", [gains, shorts, ties, unequal], ids=lambda kind: kind.__name__)
def test_caps_cut_off_no_solution_while_the_target_falls(kind, stack_bytes, monkeypatch):
    monkeypatch.setattr(subtree, "_STACK_BYTES", stack_bytes)
    tightened = 0
    for seed in range(3):
        case = case_of(kind, seed, m=11, n=4, k=3)
        values = {tuple(chosen): minimax(case, chosen)[0] for chosen in discard_sets(case)}
        run, parts, diver = run_of(case.problem()), [Subproblem.node([])], None
        target = np.quantile(list(values.values()), 0.04) + 1e-5
        while parts:
            if diver is None:
                diver = search_of(run, target).diver()
                met = [chosen for chosen, value in values.items() if value <= target]
                solutions = {chosen: largest_losses(case, chosen, target) for chosen in met}
            dive = diver.dive(pickle.loads(pickle.dumps(parts.pop())), work=1)
            if dive.remainder is None:
                continue
            assert_caps_hold(dive.remainder, solutions, run.program.unit)
            search = diver.search
            first_caps = search.target + search.question.big_m
            tightened += (dive.remainder.caps.caps < first_caps - 1e-3).any()
            parts += reversed(dive.remainder.split(1 + seed % 3))
            if dive.candidate is not None:
                found = case.var(run.program.variables.shares_of(dive.candidate))
                assert found <= target + 1e-8
                better = [value for value in values.values() if value < target - 2e-5]
                target, diver = max(better) + 1e-5 if better else target - 1e-4, None
        assert target < min(values.values())
    assert tightened


def test_caps_from_a_lower_target_are_ignored():
    case = case_of(gains, 0, m=11, n=4, k=3)
    search = search_of(run_of(case.problem()), by_enumeration(case) + 1e-5)
    lower = search.target - 1
    caps = LocalCaps(lower, search.live, np.array([0]), np.full((1, search.live.size), lower))
    root = replace(Subproblem.node([]), caps=caps)
    assert search.diver().dive(root, DIVE_WORK).candidate is not None


@pytest.mark.parametrize(("m", "n", "k"), [(5000, 10, 500), (1000, 200, 30)])
def test_dives_on_a_large_problem_keep_to_their_work_and_advance(m, n, k):
    case = plain(np.random.default_rng(0), m, n, k)
    premium, least, _ = case.rows[0]
    even = np.full(n, least / premium.sum())
    target = 0.9 * np.sort(case.losses @ even)[-k - 1]
    diver, part, nodes = search_of(run_of(case.problem()), target).diver(), Subproblem.node([]), 0
    for _ in range(8):
        dive = diver.dive(part, DIVE_WORK)
        assert dive.work <= DIVE_WORK + 1.2 * scenario_search._NODE_WORK
        part, nodes = dive.remainder or part, nodes + dive.nodes
    assert nodes
