"""What `solve` writes is accepted, and is the optimum that enumeration or HiGHS finds."""

import json
import signal
from itertools import count

import numpy as np
import pytest

import bnc
from bnc.runtime.clock import Clock
from bnc.search.proof.logged_kind import LoggedKind
from tests import awkward, general
from tests.cases import KINDS, case_of, gains, seeds
from tests.inputs import test_renewals as renewals
from tests.inputs.by_hand import Renewal
from tests.inputs.by_hand import by_highs as renewal_by_highs
from tests.oracles import assert_solved, by_enumeration, by_highs
from tests.proofs import files
from tests.timing import BRANCHING, branching_optimum, once_in_the_search, wait_until

GAP = 5e-7
SHAPES = [
    ("var", ()), ("cvar", ()), ("premium", ("var",)), ("premium", ("cvar",)),
    ("var", ("var-part", "cvar-net")), ("cvar", ("var-own",)),
    ("premium", ("var-joint", "cvar-own")),
]  # fmt: skip


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("kind", KINDS)
def test_least_var_on_awkward_cases(kind, seed, proven, rotating):
    case = case_of(kind, seed)
    optimum = by_enumeration(case)
    for blocks in (1, 3):
        rotating(blocks)
        assert_solved(case, proven(case.problem(), gap=GAP, threads=1 + seed % 2), optimum)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("rule", [None, *general.RULES])
def test_several_risks_and_integer_rules(rule, seed, proven, rotating):
    number = seed + [None, *general.RULES].index(rule)
    rotating(1 + number % 2)
    for objective, limits in (SHAPES[number % 4], SHAPES[4 + number % 3])[: 1 if rule else 2]:
        spec = general.draw(number, objective, limits, rule, m=6)
        general.assert_matches(spec, proven(spec.problem, gap=GAP), general.optimum(spec))


@pytest.mark.parametrize(("objective", "limits"), SHAPES)
def test_every_rule_under_every_risk_agrees_with_the_plain_solve(objective, limits, proven):
    for seed, rule in enumerate(general.RULES):
        problem = general.draw(seed, objective, limits, rule).problem
        result, plain = proven(problem), bnc.solve(problem)
        assert result.status == plain.status
        assert (result.objective or 0) == pytest.approx(plain.objective or 0, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(6))
def test_zones_on_the_occurrence_basis_with_a_turnover(seed, proven, unseeded):
    renewal, ones = Renewal.drawn(seed), np.ones(4)
    current, zones = renewal.terms["current_share"].to_numpy(), renewals.zone_limits(renewal)
    optimum = renewal_by_highs(0 * ones, zones, [(ones, 1)], (ones, current, None))
    problem = renewal.problem(bnc.Minimize("turnover"), renewals.IN_ZONES, renewals.WRITTEN)
    renewals.assert_solved(proven(problem, gap=GAP), optimum)


@pytest.mark.parametrize(
    ("objective", "best"), [(bnc.Minimize("count"), 3), (bnc.Maximize("count"), 5)]
)
def test_the_fewest_and_the_most_contracts(objective, best, proven, unseeded):
    table = {"premium": [1, 2, 3, 4, 0.4], "min_line": [0.1] * 5}
    limits = [bnc.Constraint("premium", min=7.5)]
    result = proven(bnc.Problem(None, table, objective=objective, constraints=limits))
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)


@pytest.mark.parametrize(
    "limit",
    [
        bnc.Constraint("share", max=0.5),
        bnc.Constraint("var", confidence=0.8, max=6.6),
        bnc.Constraint("cvar", confidence=0.6, max=48),
        bnc.Constraint("count", max=0),
    ],
)
def test_infeasible(limit, proven):
    losses = np.array([[10, 0], [0, 20], [90, 90], [1, 1], [0, 0]])
    constraints = [bnc.Constraint("share", min=1), limit]
    for objective in (bnc.Minimize("var", confidence=0.8), bnc.Maximize("share")):
        result = proven(bnc.Problem(losses, objective=objective, constraints=constraints))
        assert (result.status, len(result.conflict)) == ("infeasible", 2)


@pytest.mark.parametrize("seed", [*seeds(36), 123])
def test_badly_scaled_data_gets_a_true_proof_of_what_is_claimed(seed, path):
    case = awkward.draw(seed, large=seed == 123)  # whose portfolios resist polishing
    plain, (result, found) = bnc.solve(case.problem()), awkward.proven(case, path)
    assert list(awkward.false_claims(case, [plain, result])) == []
    assert list(awkward.faults_by_proof(case, [plain], result, found)) == []
    assert result.status in ("optimal", "infeasible") or "stopped short" in result.warnings[-1]
    assert (result.objective or 0) == pytest.approx(plain.objective or 0, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("seed", [123, 459])
def test_a_search_that_creeps_down_by_the_gap_is_soon_given_a_better_portfolio(seed, proven):
    result = proven(awkward.draw(seed).problem(), threads=1)
    assert result.status == "optimal" and result.nodes < 500


@pytest.mark.parametrize("blocks", [1, 3])
def test_threads_share_a_tree_that_fills_the_log_and_the_spool(
    blocks, proven, rotating, tune, path
):
    rotating(blocks)
    tune(log_rows=64)
    tune(spooled_bytes=1000)
    case = case_of(gains, 2, m=80, n=9, k=10)
    result = proven(case.problem(), gap=GAP, threads=3)
    assert_solved(case, result, bnc.solve(case.problem(), gap=GAP).objective)
    kinds = [step.kind for step in files.load(path)[1]]
    assert kinds.count(files.CLOSE) == kinds.count(files.BRANCH) + blocks > 10
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("blocks", [1, 3, 5])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_trial_that_starts_from_a_half_searched_tree_has_a_proof(
    blocks, threads, proven, rotating, tune, monkeypatch
):
    """The run stops as soon as a trial has closed what the proof had left open."""

    def prove_and_stop(kind, target, rotations, steps):
        prove(kind, target, rotations, steps)
        if len(steps) > blocks + 2:
            kind._run.clock.stop("interrupt")

    prove = LoggedKind.prove
    monkeypatch.setattr(LoggedKind, "prove", prove_and_stop)
    rotating(blocks)
    tune(bound_share=0.5)
    case = case_of(gains, 2, m=80, n=9, k=10)
    result = proven(case.problem(), gap=GAP, threads=threads)
    assert result.status == "feasible" or threads > 1  # other threads may finish the proof first


def test_steps_that_no_closed_node_uses_are_left_out(proven, path, unseeded):
    proven(BRANCHING.problem())
    used = set()
    for step in reversed(files.load(path)[1]):
        rows = [*step.full, *(row for row, _ in step.rows)]
        if step.kind in (files.TIGHTEN, files.RANGE):
            assert (rows.pop() if step.kind == files.TIGHTEN else step.subject) in used
        used.update(rows)


def test_a_run_has_the_proof_of_its_bound_wherever_it_stops(proven, unseeded, monkeypatch, tune):
    case, optimum, bounds = BRANCHING, branching_optimum(), set()
    tune(bound_share=20.0)
    for looks in [0, *(int(1.5**power) for power in range(1, 16))]:
        ticks = count(looks, -1)
        monkeypatch.setattr(Clock, "seconds_left", lambda _, ticks=ticks: 1e3 * next(ticks))
        result = proven(case.problem(), threads=1)
        assert result.bound <= optimum <= result.objective + 1e-8
        bounds.add(result.bound)
    assert len(bounds) > 2


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_leaves_a_proof(presses, proven, unseeded, monkeypatch):
    def press(run):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
            wait_until(run.clock.should_stop)

    once_in_the_search(monkeypatch, press)
    result = proven(BRANCHING.problem(), threads=1)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
    assert result.bound <= branching_optimum()


@pytest.mark.parametrize(
    ("error", "warning"),
    [
        (OSError(28, "No space left on device"), "No space left on device"),
        (KeyboardInterrupt(), "was not written: a second Ctrl-C"),
        (MemoryError(), "memory"),
    ],
)
def test_failed_writing_costs_neither_the_portfolio_nor_the_older_proof(
    error, warning, book, path, monkeypatch
):
    def fail(*_):
        raise error

    path.write_text("older")
    monkeypatch.setattr("bnc.search.proof.spool._only", fail)
    result = bnc.solve(bnc.read(book / "problem.toml"), proof=path)
    assert result.objective == pytest.approx(20 / 3)
    assert warning in result.warnings[-1]
    assert path.read_text() == "older"


def test_the_shipped_book_from_the_command_line(instances, command, path):
    problem = instances / "cat-5000" / "problem.toml"
    result = json.loads(command("solve", problem, "--proof", path, "--json")[1])
    status, output, _ = command("verify", problem, path, "--json")
    found = json.loads(output)
    assert (status, found["verified"], found["bound"]) == (0, True, result["bound"])
    assert result["status"] == "optimal" and found["gap"] <= 1e-4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "tight-m"], "by the method 'tight-m', but only by 'auto'"),
        (["--checkpoint", "run.ckpt"], "with a checkpoint"),
        (["--scheduler", "tcp://127.0.0.1:0"], "with a scheduler"),
        (["--tree", "tree.json"], "has no tree"),
        (["--hold-out", "0.3"], "does not go with --hold-out"),
        (["--proof", "absent/book.proof"], "absent"),
        (["--proof", "losses.csv"], "would replace an input"),
    ],
)
def test_what_can_have_no_proof_says_so_before_it_starts(
    flags, message, book, command, monkeypatch
):
    monkeypatch.chdir(book)
    monkeypatch.setattr("bnc.solver.solve.set_up", None)
    status, _, errors = command("solve", "problem.toml", "--proof", "book.proof", *flags)
    assert status == 2 and message in errors


def test_plugins_ratios_and_endless_shares_have_no_proof(path, monkeypatch):
    monkeypatch.setattr("bnc.solver.solve.set_up", None)
    losses, var = np.array([[1.0, -2], [-3, 4], [5, 6]]), {"confidence": 0.6}
    plain = bnc.Problem(losses, objective=bnc.Minimize("var", **var))
    ratio = bnc.Problem(losses, objective=bnc.Maximize("share", divided_by={"of": "var", **var}))
    endless = bnc.Problem(losses, objective=plain.objective, defaults={"min_share": -np.inf})
    for problem, options, message in [
        (plain, {"separators": [bnc.MixingSeparator()]}, "with plugins"),
        (plain, {"scip_parameters": {"limits/nodes": 1}}, "SCIP parameters"),
        (ratio, {}, "for a ratio"),
        (endless, {}, "needs bounds on the share of '0'"),
    ]:
        with pytest.raises(bnc.InputError, match=message):
            bnc.solve(problem, proof=path, **options)


@pytest.mark.parametrize("blocks", [1, 3])
def test_scenarios_that_surely_exceed_are_paid_for_at_the_top(blocks, proven, rotating, path):
    rotating(blocks)
    case = case_of(gains, 1, m=30, n=5, k=6)
    case.losses[[4, 9]] = [[50], [70]]  # which the floor on the premium makes certain
    assert_solved(case, proven(case.problem(), gap=GAP), by_highs(case))
    steps = files.load(path)[1]
    starts = [n for n, step in enumerate(steps) if step.kind == files.ROTATION]
    assert [[step.subject for step in steps[n + 1 : n + 3]] for n in starts] == [[4, 9]] * blocks
