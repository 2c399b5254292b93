"""Rotations lose no portfolio. Heuristics are idle, since a good incumbent hides a wrong prune."""

import json
from itertools import count, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from bnc.formulation.rotations import Rotations, even_quotas
from bnc.methods.seeding import seeded_search
from bnc.runtime.clock import Clock
from bnc.search import blocks
from tests import general
from tests.cases import KINDS, case_of, gains, ties, unequal
from tests.oracles import assert_solved, by_enumeration, by_highs
from tests.runs import run_of


@given(st.lists(st.integers(0, 6), min_size=1, max_size=7), st.integers(0, 4), st.data())
def test_some_rotation_admits_whatever_is_within_the_budget(exceeding, spare, data):
    budget, size = sum(exceeding) + spare, len(exceeding)
    cuts = data.draw(st.lists(st.integers(0, budget + 1), min_size=size - 1, max_size=size - 1))
    for quotas in (even_quotas(budget, size), np.diff([0, *sorted(cuts), budget + 1]) * 1.0):
        rotations, fits = Rotations(0, np.arange(size), quotas), []
        for g in range(size):
            assert rotations.budgets(g)[-1] == budget
            spent = np.cumsum(np.bincount(rotations.positions(g), exceeding))
            fits.append((spent <= rotations.budgets(g)).all())
        assert any(fits)
        assert spare or sum(fits) == 1  # so no budget could be any smaller


@pytest.mark.parametrize("kind", KINDS)
def test_every_number_of_blocks_matches_enumeration(kind, rotating):
    case = case_of(kind, 1, m=10, n=4, k=3)
    best = by_enumeration(case)
    for number in range(2, 7):  # up to more blocks than the budget has parts
        rotating(number)
        assert_solved(case, bnc.solve(case.problem(), gap=1e-6, threads=1), best)


@pytest.mark.parametrize("kind", [gains, ties, unequal])
def test_any_blocks_and_quotas_match_highs(kind, rotating, monkeypatch):
    def at_random(run):
        tail = run.scaled.var_risks[0].tail
        cuts = np.sort(random.integers(0, tail.budget + 2, number - 1))
        quotas = np.diff([0, *cuts, tail.budget + 1])
        return Rotations(0, random.integers(0, number, tail.masses.size), quotas)

    monkeypatch.setattr("bnc.search.driver.choose_rotations", at_random)
    case, random = case_of(kind, 2, m=36, n=5, k=6), np.random.default_rng(0)
    best = by_highs(case)
    for number, threads in product(range(2, 8), (1, 2)):
        rotating(number)
        assert_solved(case, bnc.solve(case.problem(), gap=1e-6, threads=threads), best)


@pytest.mark.parametrize(
    ("objective", "limits", "rule"),
    [
        ("premium", ["var"], None),
        ("premium", ["var-net", "var-own"], None),
        ("var", ["var-part", "cvar"], None),
        ("cvar", ["var"], None),
        ("premium", ["var-joint"], None),
        ("var", [], "steps"),
        ("var", [], "at_most_two"),
        ("premium", ["var"], "lines"),
    ],
)
def test_limits_and_integer_rules_match_enumeration(objective, limits, rule, rotating):
    for seed in range(2):
        spec = general.draw(seed, objective, limits, rule)
        best = general.optimum(spec)
        for number in (2, 3):
            rotating(number)
            general.assert_matches(spec, bnc.solve(spec.problem, gap=5e-7), best)


def test_the_occurrence_basis_matches_enumeration(rotating):
    random = np.random.default_rng(3)
    events = random.lognormal(0, 1, (10, 3, 3)).round(1)
    year, event, contract = np.indices(events.shape).reshape(3, -1)
    table = {"year": year + 1, "event": event, "contract": contract, "loss": events.ravel()}
    objective = bnc.Minimize("var", confidence=0.7, basis="occurrence")
    spec = general.General(3, pieces=[[(0, 1)]] * 3, rows=[(np.ones(3), 1, np.inf)])
    spec.risks.append(general.Risk("var", events, np.ones(10, dtype=int), general.Fraction(3, 10)))
    losses, best = bnc.read_losses(table, years=10), general.optimum(spec)
    problem = bnc.Problem(losses, objective=objective, constraints=[bnc.Constraint("share", min=1)])
    for number in (2, 3, 4):
        rotating(number)
        general.assert_matches(spec, bnc.solve(problem, gap=5e-7), best)


def test_a_stopped_run_has_a_true_bound_and_resumes_its_rotations(rotating, tmp_path, monkeypatch):
    case, path, saved_blocks = case_of(gains, 1, m=50, n=6, k=7), tmp_path / "saved", set()
    best = by_highs(case)
    rotating(3)
    for piece in count(1):
        ticks = count(60 + 30 * piece, -1)
        monkeypatch.setattr(Clock, "seconds_left", lambda _, ticks=ticks: 1e3 * next(ticks))
        result = bnc.solve(case.problem(), gap=1e-6, threads=1, checkpoint=path)
        assert result.bound <= best + 1e-8
        assert not result.warnings
        if result.status == "optimal":
            break
        state = json.loads(path.read_text())["state"]["open"]
        if state and any(codes for codes, _ in state["paths"]):
            saved_blocks.add(state["rotations"]["blocks"])
    assert len(saved_blocks) == 1
    assert_solved(case, result, best)


def test_auto_splits_a_long_tail_and_the_tree_shows_it():
    random = np.random.default_rng(0)
    losses = random.lognormal(0, 0.1, (400, 12)) * random.uniform(1, 3, 12)
    problem = bnc.Problem(
        losses,
        {"value": random.uniform(1, 3, 12)},
        objective=bnc.Maximize("value"),
        constraints=[bnc.Constraint("var", confidence=0.85, max=10)],
    )
    result = bnc.solve(problem, threads=1)
    nodes = result.tree.to_frame()
    assert result.status == "optimal"
    assert list(nodes[nodes["depth"] == 1]["decision"]) == [
        f"rotation {g} of 4" for g in range(1, 5)
    ]


def test_balanced_blocks_share_the_exceedances_more_evenly_than_dealt_ones(monkeypatch):
    def imbalance():
        block_of = blocks.choose_rotations(run).block_of
        counts = np.stack([exceeds[block_of == g].sum(axis=0) for g in range(block_of.max() + 1)])
        return counts.var(axis=0).mean()

    problem, random = bnc.generate("cat", 12_000, 12), np.random.default_rng(0)
    run = run_of(problem)
    seeded_search(run)
    var_risk, nearby = run.scaled.var_risks[0], run.best + random.normal(0, 0.05, (200, 12))
    exceeds = var_risk.losses @ np.clip(nearby, 0, 1).T > run.objective
    balanced = imbalance()
    monkeypatch.setattr(blocks, "_MOST_SWEEPS", 0)
    assert balanced < 0.7 * imbalance()
