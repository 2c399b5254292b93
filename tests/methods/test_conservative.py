"""`dc`, `outer` and `convex` against grid searches and HiGHS."""

from itertools import product

import numpy as np
import pytest

import bnc
from tests.general import draw, optimum

WHOLE = bnc.Constraint("share", min=1, max=1)
SOLVERS = [("dc", {"relaxation": "linear"}), ("dc", {"relaxation": "kelley"}), ("outer", {})]


def ramp(g, alpha):
    return np.clip(1 + g / alpha, 0, 1).mean(axis=-1)


def conservative_thresholds(losses, alpha, tail):
    """For each row of losses, the least m whose ramp is within the tail."""
    low, high = losses.min(axis=1), losses.max(axis=1) + alpha
    for _ in range(45):
        middle = (low + high) / 2
        fits = ramp(losses - middle[:, None], alpha) <= tail
        low, high = np.where(fits, low, middle), np.where(fits, middle, high)
    return high


def grid(steps, dimensions):
    return np.array(list(product(np.linspace(0, 1, steps + 1), repeat=dimensions)))


@pytest.mark.parametrize(("method", "options"), SOLVERS, ids=str)
@pytest.mark.parametrize(("assets", "steps", "seed"), [(2, 4000, 0), (2, 4000, 1), (3, 150, 2)])
def test_cap_matches_a_fine_grid(method, options, assets, steps, seed):
    losses = np.random.default_rng(seed).standard_t(3, (60, assets))
    points = grid(steps, assets - 1)
    points = np.column_stack([points, 1 - points.sum(axis=1)])[points.sum(axis=1) <= 1]
    best = conservative_thresholds(points @ losses.T, 0.5, 0.1).min()
    problem = bnc.Problem(losses, objective=bnc.Minimize("var", confidence=0.9), constraints=WHOLE)
    result = bnc.solve(problem, method, alpha=0.5, tolerance=1e-3, **options)
    cap, portfolio = result.approximation, losses @ list(result.shares.values())
    assert (result.status, result.bound, result.gap, cap.solved) == ("feasible", None, None, True)
    assert best - 2 / steps <= cap.objective <= best + 1e-3
    assert cap.objective - 1.001e-3 <= cap.bound <= best
    assert result.objective == pytest.approx(np.sort(portfolio)[-7])
    assert cap.violation_probability == pytest.approx((portfolio > cap.objective).mean())
    assert cap.violation_probability <= 0.1


CENTRES = np.random.default_rng(3).normal(0.3, 0.25, (40, 2))


def distance_to_corner(x):
    return ((x - [1, 0.8]) ** 2).sum(), 2 * (x - [1, 0.8])


def outside_disc(x):
    return ((x - CENTRES) ** 2).sum(axis=1) - 0.5, 2 * (x - CENTRES)


def convex_problem():
    return bnc.Problem(
        None,
        {"contract": ["a", "b"]},
        objective=bnc.Minimize(distance_to_corner),
        constraints=[bnc.ChanceConstraint(outside_disc, confidence=0.8)],
    )


@pytest.mark.parametrize(("method", "options"), [*SOLVERS, ("convex", {})], ids=str)
def test_convex_functions_match_a_fine_grid(method, options):
    points = grid(400, 2)
    g = ((points[:, None] - CENTRES) ** 2).sum(axis=2) - 0.5
    if method == "convex":
        allowed = np.sort(g, axis=1)[:, -8:].mean(axis=1) <= 0
    else:
        allowed, options = ramp(g, 0.1) <= 0.2, {**options, "alpha": 0.1, "tolerance": 1e-3}
    best = ((points[allowed] - [1, 0.8]) ** 2).sum(axis=1).min()
    result = bnc.solve(convex_problem(), method, **options)
    assert result.approximation.solved
    assert result.approximation.objective == pytest.approx(best, abs=3e-3)
    assert result.objective <= result.approximation.objective + 1e-9
    assert (outside_disc(np.array(list(result.shares.values())))[0] > 1e-9).mean() <= 0.2


@pytest.mark.parametrize(
    ("objective", "limits"), [("var", []), ("premium", ["var-joint"])], ids=str
)
def test_the_convex_approximation_is_the_cvar_problem(objective, limits):
    for seed in range(4):
        spec = draw(seed, objective, limits, m=30)
        result = bnc.solve(spec.problem, "convex")
        for risk in spec.risks:
            risk.kind = "cvar"
        assert result.approximation.objective == pytest.approx(optimum(spec), abs=1e-7)
        assert result.status != "optimal"


def test_dc_shows_in_the_tree_recorder():
    result = bnc.solve(bnc.generate("heavy", 50, 3, seed=1), "dc", alpha=5, tolerance=0.5)
    nodes = result.tree.to_frame()
    assert nodes["order"].count() == result.nodes > 3
    assert nodes["decision"][1:].str.contains("vertex").all()


@pytest.mark.parametrize(
    ("problem", "method", "options", "message"),
    [
        (convex_problem(), "auto", {}, "cannot use a function.*'dc'"),
        (bnc.generate("cat", 300, 8, seed=1), "outer", {}, "at most 5 contracts.*'auto'"),
        (draw(0, "var", [], "lines").problem, "gncp", {}, "cannot keep steps.*'auto'"),
        (draw(0, "cvar").problem, "tight-m", {}, "with a VaR.*'iem'"),
        (draw(0, "var").problem, "iem", {}, "with a CVaR"),
        (draw(0, "var").problem, "auto", {"alpha": 1}, "alpha is for 'dc', 'outer'"),
        (draw(0, "var").problem, "dc", {"alpha": 0}, "above 0"),
        (draw(0, "var").problem, "gncp", {"separators": [print]}, "no LP for plugins"),
    ],
)
def test_a_method_says_what_it_cannot_handle(problem, method, options, message):
    with pytest.raises(bnc.InputError, match=message):
        bnc.solve(problem, method, **options)


def test_a_function_with_the_wrong_shape_is_named():
    problem = bnc.Problem(
        np.eye(2),
        objective=bnc.Minimize(np.sum),
        constraints=[bnc.Constraint("var", confidence=0.5, max=1)],
    )
    with pytest.raises(bnc.InputError, match="the function sum must return"):
        bnc.solve(problem, "convex")
