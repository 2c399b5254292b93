"""The standard deviation, against closed forms, skfolio, and enumeration with a conic solver."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import bnc
from bnc import Constraint, Maximize, Minimize
from bnc.model.fingerprint import fingerprint
from bnc.model.problem import resolved_problem
from tests.cases import seeds

SD = "standard_deviation"
BUDGET = Constraint("share", min=1, max=1)
FLOOR = Constraint("premium", min="45%")


def deviation(losses, weights=None):
    return np.sqrt(np.cov(losses, aweights=weights, ddof=0))


def shares_of(result):
    return np.array(list(result.shares.values()))


def book(seed, m, n):
    random = np.random.default_rng(seed)
    common = random.lognormal(0, 1, (m, 1)) * random.random(n)
    losses = (common + random.lognormal(0, 1, (m, n))) * (random.random((m, n)) < 0.7)
    premium = losses.mean(axis=0) * random.uniform(1.1, 1.8, n)
    return losses, {"premium": premium, "group": np.arange(n) % 2}


def least(losses, contracts, *limits, **settings):
    constraints = [FLOOR, *limits]
    return bnc.Problem(
        losses, contracts, objective=Minimize(SD), constraints=constraints, **settings
    )


def stock_returns(m, n):
    random = np.random.default_rng(n)
    factors = random.standard_t(5, (m, 3)) @ random.normal(0.005, 0.004, (3, n))
    return factors + random.normal(0.001, random.uniform(0.005, 0.03, n), (m, n))


def assert_proves(result, best, sign=1):
    assert result.status == "optimal", result.warnings
    assert result.objective == pytest.approx(best, rel=1.1e-4)
    assert sign * (result.bound - best) <= 1e-6 * abs(best)


@given(st.integers(0, 1000), st.booleans(), st.sampled_from([0.0, 1e9]))
def test_a_cut_meets_the_deviation_at_its_point_and_is_below_it_elsewhere(seed, is_wide, mean):
    random = np.random.default_rng(seed)
    losses = random.integers(-5, 6, (6, 501 if is_wide else 4)) * 1.0
    losses[:, 0] = 3.0
    weights = random.dirichlet(np.ones(6))
    problem = bnc.Problem(losses + mean, objective=Minimize(SD), probabilities=weights)
    risk = resolved_problem(problem).objective
    here, there = random.normal(size=(2, losses.shape[1]))
    assert risk.value(here) == pytest.approx(deviation(losses @ here, weights), rel=1e-10)
    assert risk.cut(here) @ here == pytest.approx(risk.value(here), rel=1e-10)
    assert risk.cut(here) @ there <= risk.value(there) * (1 + 1e-10)
    assert not risk.cut(np.eye(here.size)[0]).any()


def test_the_closed_forms_of_least_variance_and_the_best_sharpe_ratio():
    returns = stock_returns(300, 12)
    covariances = np.cov(returns.T, ddof=0)
    means = returns.mean(axis=0)

    def solved(objective, most):
        bounds = {"min_share": -most, "max_share": most}
        problem = bnc.Problem(-returns, objective=objective, constraints=[BUDGET], defaults=bounds)
        return bnc.solve(problem)

    assert_proves(solved(Minimize(SD), np.inf), np.linalg.inv(covariances).sum() ** -0.5)
    sharpe_ratio = np.sqrt(means @ np.linalg.solve(covariances, means))
    assert_proves(solved(Maximize("return", divided_by=SD), 5), sharpe_ratio, sign=-1)


@pytest.mark.parametrize(("stocks", "most_for_sqp"), [(100, 250), (20, 0)])
def test_stocks_agree_with_skfolio_and_need_no_tree(stocks, most_for_sqp, tune):
    optimization = pytest.importorskip("skfolio.optimization")
    from skfolio import RiskMeasure

    tune(most_variables_for_sqp=most_for_sqp)
    returns = stock_returns(1000, stocks)
    to_population = np.sqrt(999 / 1000)  # skfolio divides by m − 1

    def theirs(**settings):
        model = optimization.MeanRisk(risk_measure=RiskMeasure.STANDARD_DEVIATION, **settings)
        return model.fit(returns).predict(returns)

    def ours(objective, *limits):
        problem = bnc.Problem(-returns, objective=objective, constraints=[BUDGET, *limits])
        result = bnc.solve(problem)
        assert result.nodes == 0
        return result

    lowest = theirs().standard_deviation
    assert_proves(ours(Minimize(SD)), lowest * to_population)
    goal = optimization.ObjectiveFunction
    richest = theirs(objective_function=goal.MAXIMIZE_RETURN, max_standard_deviation=1.5 * lowest)
    limit = Constraint(SD, max=1.5 * lowest * to_population)
    assert_proves(ours(Maximize("return"), limit), richest.mean, sign=-1)
    best = theirs(objective_function=goal.MAXIMIZE_RATIO).sharpe_ratio / to_population
    assert_proves(ours(Maximize("return", divided_by=SD)), best, sign=-1)


def mixture(seed, objective, m, n, defaults):
    """Two of the deviation, the VaR with one exceedance and the premium limit the third."""
    losses, contracts = book(seed, m, n)
    typical = losses @ np.full(n, 0.5)
    limits = {
        SD: Constraint(SD, max=0.95 * typical.std()),
        "var": Constraint("var", confidence=1 - 1 / m, max=0.95 * np.sort(typical)[-2]),
        "premium": Constraint("premium", min=0.4 * contracts["premium"].sum()),
    }
    objectives = {
        SD: Minimize(SD),
        "var": Minimize("var", confidence=1 - 1 / m),
        "premium": Maximize("premium"),
    }
    del limits[objective]
    problem = bnc.Problem(
        losses,
        contracts,
        objective=objectives[objective],
        constraints=limits.values(),
        defaults=defaults,
    )
    most = {name: -c.min if name == "premium" else c.max for name, c in limits.items()}
    return problem, losses, contracts["premium"], most


def assert_every_method_finds(best, problem, objective, both_starts):
    sign = -1 if objective == "premium" else 1
    for method in ("auto", "tight-m", "decomp+"):
        for result in both_starts(problem, method):
            if np.isinf(best):
                assert result.status == "infeasible"
            else:
                assert_proves(result, sign * best, sign)


@pytest.mark.parametrize("objective", [SD, "var", "premium"])
def test_steps_and_a_var_beside_it_match_enumeration(objective, both_starts):
    for seed in seeds(3):
        rules = {"step": 0.2, "min_line": 0.4}
        problem, losses, premium, most = mixture(seed, objective, 10, 4, rules)
        grid = np.array(list(product([0, 0.4, 0.6, 0.8, 1], repeat=4)))
        totals = grid @ losses.T
        figures = {SD: totals.std(axis=1), "var": np.sort(totals)[:, -2]}
        figures["premium"] = -grid @ premium
        is_allowed = np.all([figures[name] <= most[name] + 1e-12 for name in most], axis=0)
        best = figures[objective][is_allowed].min(initial=np.inf)
        assert_every_method_finds(best, problem, objective, both_starts)


@pytest.mark.parametrize("objective", [SD, "var", "premium"])
@pytest.mark.parametrize("line", [0, 0.4])
def test_lines_and_a_var_beside_it_match_enumeration(objective, line, both_starts):
    cp = pytest.importorskip("cvxpy")
    m = 5
    n = 3
    for seed in seeds(2):
        problem, losses, premium, most = mixture(seed, objective, m, n, {"min_line": line})
        x = cp.Variable(n)
        written = cp.Parameter(n)
        best = np.inf
        for kept in combinations(range(m), m - 1):
            figures = {
                SD: cp.norm((losses - losses.mean(axis=0)) @ x) / np.sqrt(m),
                "var": cp.max(losses[list(kept)] @ x),
                "premium": -premium @ x,
            }
            limits = [line * written <= x, x <= written, *(figures[k] <= most[k] for k in most)]
            piece = cp.Problem(cp.Minimize(figures[objective]), limits)
            for pattern in product([0, 1] if line else [1], repeat=n):
                written.value = np.array(pattern)
                best = min(best, piece.solve(solver="CLARABEL"))
        assert_every_method_finds(best, problem, objective, both_starts)


@pytest.mark.parametrize("method", ["auto", "iem", "cvar-lp"])
def test_limits_on_parts_on_other_years_and_on_a_cvar_hold_together(method):
    cp = pytest.importorskip("cvxpy")
    losses, contracts = book(1, 60, 8)
    other, _ = book(2, 30, 8)
    weights = np.random.default_rng(0).dirichlet(np.ones(60))
    x = cp.Variable(8)
    var = cp.Variable()

    def conic(table, p):
        return cp.norm(np.sqrt(p)[:, None] * (table - p @ table) @ x)

    limits = [conic(losses * (contracts["group"] == g), weights) <= 2.2 for g in (0, 1)]
    limits += [conic(other, np.full(30, 1 / 30)) <= 3.5, x >= 0, x <= 1]
    limits += [var + weights @ cp.pos(losses @ x - var) / 0.1 <= 15]
    best = cp.Problem(cp.Maximize(contracts["premium"] @ x), limits).solve(solver="CLARABEL")
    constraints = [
        Constraint(SD, per="group", max=2.2, net_of="premium"),
        Constraint(SD, losses=other, max=3.5),
        Constraint("cvar", confidence=0.9, max=15),
    ]
    problem = bnc.Problem(
        losses,
        contracts,
        objective=Maximize("premium"),
        constraints=constraints,
        probabilities=weights,
    )
    assert_proves(bnc.solve(problem, method=method), best, sign=-1)


def test_a_riskless_or_a_hedged_portfolio_is_proven_at_zero():
    risky = stock_returns(50, 3)
    for last in (np.full(50, 0.01), -risky[:, 0]):
        losses = np.column_stack([risky, last])
        result = bnc.solve(bnc.Problem(losses, objective=Minimize(SD), constraints=[BUDGET]))
        assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


def test_a_hedge_is_not_taken_to_bound_a_share():
    """Alone, either contract would pass the limit at a share of 1."""
    losses = np.array([[1.0, -0.99], [-1.0, 0.99]])
    problem = bnc.Problem(
        losses,
        objective=Maximize("share"),
        constraints=[Constraint(SD, max=1.0)],
        defaults={"max_share": 100},
    )
    assert_proves(bnc.solve(problem), 200, sign=-1)


def test_a_limit_out_of_reach_is_explained():
    losses, contracts = book(0, 40, 5)
    lowest = bnc.solve(least(losses, contracts)).objective
    constraints = [FLOOR, Constraint(SD, max=0.99 * lowest)]
    result = bnc.solve(
        bnc.Problem(losses, contracts, objective=Maximize("share"), constraints=constraints)
    )
    assert (result.status, result.conflict) == ("infeasible", ("premium", SD))


def test_only_the_chosen_events_count():
    random = np.random.default_rng(0)
    rows = pd.DataFrame(list(product(range(1, 9), ["wind", "quake"], "AB")))
    rows = rows.set_axis(["year", "peril", "contract"], axis=1).assign(loss=random.random(32))
    rows["event"] = 2 * rows["year"] + (rows["peril"] == "wind")
    wind = rows[rows["peril"] == "wind"].groupby("year")["loss"].sum()
    objective = Minimize(SD, events={"peril": "wind"})
    problem = bnc.Problem(bnc.read_losses(rows, years=8), objective=objective)
    assert bnc.impact(problem).figures[0].after == pytest.approx(deviation(wind))


@pytest.mark.parametrize("limit", [None, "cvar", "var"])
def test_a_vast_sparse_table_gets_a_true_bound(limit, tune, monkeypatch):
    losses, contracts = book(3, 200, 8)
    losses *= np.random.default_rng(0).random(losses.shape) < 0.25
    shares = shares_of(bnc.solve(least(losses, contracts)))
    unlimited = getattr(bnc.evaluate(losses, shares, confidence=0.95), limit or "var")
    limits = [Constraint(limit, confidence=0.95, max=0.97 * unlimited)] if limit else []
    best = bnc.solve(least(losses, contracts, *limits), gap=1e-6).objective
    monkeypatch.setattr("bnc.matrices.LARGEST_DENSE", 0)
    monkeypatch.setattr("bnc.methods.sparse_table._MOST_FOR_AN_LP", 0)
    tune(most_smoothed_cells=0, most_dense_contracts=0, longest_dense_tail=0)
    problem = least(sparse.csr_array(losses), contracts, *limits)
    assert sparse.issparse(resolved_problem(problem).objective.exposure.matrix)
    result = bnc.solve(problem)
    assert result.bound <= best * (1 + 1e-6)
    assert result.objective == pytest.approx(best, rel=0.05 if limit == "var" else 1.1e-4)


def test_the_frontier_the_impact_the_hold_out_and_the_report_show_it(tmp_path):
    losses, contracts = book(0, 400, 5)
    problem = least(losses, contracts)
    for point in bnc.frontier(problem, points=3, threads=1).results[1:]:
        assert point.status == "optimal"
        assert point.objective == pytest.approx(deviation(losses @ shares_of(point)))
    change = bnc.impact(problem, changes={"0": 0}).figures[0]
    assert (change.name, change.after) == (SD, pytest.approx(deviation(losses[:, 1:].sum(axis=1))))
    fitted, held = bnc.hold_out(problem, 0.5)
    result = bnc.solve(fitted)
    test = bnc.out_of_sample(fitted, result.shares, held)
    figure = test.figures[1]
    assert figure.out_of_sample == pytest.approx(deviation(held.losses @ shares_of(result)))
    assert figure.low < figure.out_of_sample < figure.high
    pytest.importorskip("jinja2")
    bnc.write_report(tmp_path / "report.html", fitted, result)
    assert SD in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_standard_error_of_a_normal_sample():
    losses = np.random.default_rng(0).normal(5, 2, (20_000, 1))
    result = bnc.solve(bnc.Problem(losses, objective=Minimize(SD), constraints=[BUDGET]))
    assert result.standard_error == pytest.approx(2 / np.sqrt(2 * 20_000), rel=0.03)


def test_a_checkpoint_fits_its_own_measure_only(tmp_path):
    losses, contracts = book(0, 40, 5)
    problem = least(losses, contracts, Constraint("var", confidence=0.9, max="45%"))
    first = bnc.solve(problem, checkpoint=tmp_path / "run.json")
    assert_proves(bnc.solve(problem, checkpoint=tmp_path / "run.json"), first.objective)
    other = bnc.Problem(
        losses,
        contracts,
        objective=Minimize("cvar", confidence=0.9),
        constraints=problem.constraints,
    )
    assert fingerprint(resolved_problem(other)) != fingerprint(resolved_problem(problem))


def test_what_needs_a_tail_refuses_it(tmp_path):
    problem = least(*book(0, 40, 5), Constraint("var", confidence=0.9, max="45%"))
    for attempt in (
        lambda: bnc.solve(problem, proof=tmp_path / "proof"),
        lambda: bnc.solve(problem, method="convex"),
        lambda: bnc.export(problem, tmp_path / "model.lp"),
        lambda: bnc.recommend(problem),
        lambda: bnc.frontier(problem, compare_cvar=True),
    ):
        with pytest.raises(bnc.InputError, match="standard deviation"):
            attempt()
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min": 1}, "can only be kept small"),
        ({"max": 1, "if_used": True}, "if_used is not for"),
        ({"max": 1, "confidence": 0.9}, "has no confidence"),
        ({"max": 1, "basis": "occurrence"}, "has no basis"),
    ],
)
def test_what_is_not_convex_or_has_no_meaning_is_refused(settings, message):
    with pytest.raises(bnc.InputError, match=message):
        least(*book(0, 10, 2), Constraint(SD, **settings))


def test_a_column_of_that_name_is_still_the_column():
    losses, _ = book(0, 10, 2)
    contracts = {SD: [2.0, 5.0]}
    constraints = [BUDGET, Constraint(SD, min=1, max=4)]
    problem = bnc.Problem(losses, contracts, objective=Maximize(SD), constraints=constraints)
    assert bnc.solve(problem).objective == pytest.approx(4)
    with pytest.raises(bnc.InputError, match="is a column here, and takes no net_of"):
        bnc.Problem(losses, contracts, objective=Minimize(SD, net_of=SD))
