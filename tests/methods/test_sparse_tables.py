"""Small tables, held sparse as the largest are, against the same ones held dense."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import bnc
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.model.fingerprint import fingerprint
from bnc.model.problem import problem_data, resolved_problem
from tests.inputs.by_hand import Renewal

HALF = bnc.Constraint("premium", min="50%")
LEAST = {of: bnc.Minimize(of, confidence=0.97) for of in ("var", "cvar")}
PROBLEMS = {
    "var": (LEAST["var"], [HALF]),
    "cvar": (LEAST["cvar"], [HALF]),
    "net cvar": (bnc.Minimize("cvar", confidence=0.97, net=True), [HALF]),
    "var limit": (bnc.Maximize("premium"), [bnc.Constraint("var", confidence=0.97, max="40%")]),
    "cvar limit": (bnc.Maximize("premium"), [bnc.Constraint("cvar", confidence=0.97, max="40%")]),
    "both": (LEAST["var"], [HALF, bnc.Constraint("cvar", confidence=0.9, max="55%")]),
}


def held_sparse(make):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bnc.matrices.LARGEST_DENSE", 0)
        patch.setattr("bnc.matrices._MOST_FILLED", 9)
        problem = make()
    assert sparse.issparse(problem_data(problem).scenarios.losses)
    return problem


def both_ways(objective, constraints, seed=0, **settings):
    random = np.random.default_rng(seed)
    losses = random.lognormal(0, 1, (200, 8)) * (random.random((200, 8)) < 0.2)
    contracts = {"contract": list("ABCDEFGH"), "premium": random.uniform(0.3, 0.6, 8)}

    def make(table):
        return bnc.Problem(
            table, contracts, objective=objective, constraints=constraints, **settings
        )

    return make(losses), held_sparse(lambda: make(sparse.csc_matrix(losses)))


@pytest.fixture
def vast(tune):
    tune(most_dense_contracts=0, longest_dense_tail=0, most_smoothed_cells=0)
    tune(most_exact_variables=0)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_exact_methods_take_a_sparse_table(name):
    dense, thin = both_ways(*PROBLEMS[name])
    ours, theirs = bnc.solve(thin), bnc.solve(dense)
    assert (ours.status, ours.objective) == ("optimal", pytest.approx(theirs.objective, rel=2e-4))
    assert np.array_equal(thin.losses, dense.losses)
    assert fingerprint(resolved_problem(thin)) == fingerprint(resolved_problem(dense))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_vast_table_gets_a_good_portfolio_and_a_true_bound(name, seed, vast, monkeypatch):
    monkeypatch.setattr("bnc.methods.sparse_table._MOST_FOR_AN_LP", 400 * seed)
    dense, thin = both_ways(*PROBLEMS[name], seed)
    exact = bnc.solve(dense, gap=1e-6)
    monkeypatch.setattr("bnc.formulation.scaled_var.ScaledVaR.losses", None)  # never in full
    result, sign = bnc.solve(thin), resolved_problem(dense).sign
    assert sign * result.bound <= sign * exact.objective + 1e-8
    assert result.objective == pytest.approx(exact.objective, rel=0.15)
    if resolved_problem(dense).var_risks:
        assert result.status == "feasible" and "relaxation" in result.warnings[-1]
        assert 0 < result.gap < 0.95
    else:
        assert result.status == "optimal"


@given(st.integers(0, 1000), st.booleans(), st.sampled_from([0.0, -0.5]))
def test_the_range_of_a_sparse_row_holds_its_extremes(seed, net, lower):
    problems = both_ways(
        bnc.Minimize("var", confidence=0.9, net=net), [], seed, defaults={"min_share": lower}
    )
    dense, thin = (
        ScaledProblem(resolved, linear_region(resolved)).var_risks[0]
        for resolved in map(resolved_problem, problems)
    )
    ends = dense.losses * lower, dense.losses
    assert np.array_equal(thin.losses, dense.losses)
    assert (thin.box_range[0] <= np.minimum(*ends).sum(axis=1)).all()
    assert (thin.box_range[1] >= np.maximum(*ends).sum(axis=1)).all()
    assert np.allclose(thin.box_range, dense.box_range, atol=1e-12)


def test_layers_zones_and_the_report_on_a_sparse_table(tmp_path, monkeypatch):
    renewal = Renewal.drawn(0, years=40)
    objective = bnc.Minimize("cvar", confidence=0.8, basis="occurrence", net=True)
    limit = bnc.Constraint("var", confidence=0.9, per_events="zone", max=40)
    theirs = bnc.solve(renewal.problem(objective, HALF, limit))
    monkeypatch.setattr("bnc.matrices.LARGEST_DENSE", 0)
    monkeypatch.setattr("bnc.matrices._MOST_FILLED", 9)
    problem, held = bnc.hold_out(whole := renewal.problem(objective, HALF, limit), 0.3)
    assert sparse.issparse(held.losses)
    assert bnc.solve(whole).objective == pytest.approx(theirs.objective, rel=2e-4)
    test = bnc.out_of_sample(problem, (result := bnc.solve(problem)).shares, held)
    bnc.write_report(tmp_path / "r.html", problem, result, out_of_sample=test)
    assert "Marginal VaR" in (tmp_path / "r.html").read_text("utf-8")


def test_what_is_beyond_the_limits_is_refused_before_the_work():
    table = sparse.coo_array(([1.0, np.nan], ([0, 7], [0, 3])), shape=(200_000, 2000))
    with pytest.raises(bnc.InputError, match=r"losses\[7, 3\] is nan"):
        bnc.evaluate(table, confidence=0.9)
    table.data[1] = 2.0
    problem = bnc.Problem(table, objective=LEAST["var"])
    assert sparse.issparse(problem.losses) and "200,000 scenarios" in repr(problem)
    with pytest.raises(bnc.InputError, match=r"over 250,000,000 cells\. Use 'auto'"):
        bnc.solve(problem, "tight-m")
    with pytest.raises(bnc.InputError, match="over 20,000 contracts"):
        bnc.evaluate(sparse.coo_array((9, 20_001)), confidence=0.9)
