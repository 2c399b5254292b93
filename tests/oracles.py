"""Answers that owe nothing to bnc: enumeration, and HiGHS through SciPy."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

_EXACT = {"mip_rel_gap": 1e-9}


def region_rows(case, width):
    return [
        LinearConstraint(
            np.pad(a, (0, width - a.size)),
            -np.inf if least is None else least,
            np.inf if most is None else most,
        )
        for a, least, most in case.rows
    ]


def discard_sets(case):
    """Every set of scenarios that may exceed the VaR together, and cannot be added to."""
    possible = np.flatnonzero(case.weights).tolist()

    def grow(chosen, weight, start):
        fitting = [i for i in possible if i not in chosen and case.fits(weight + case.weights[i])]
        if not fitting:
            yield chosen
        for i in fitting:
            if i >= start:
                yield from grow([*chosen, i], weight + case.weights[i], i + 1)

    return grow([], 0, 0)


def minimax(case, discarded):
    """The least largest loss of the other scenarios and its shares, or None if X is empty."""
    kept = np.delete(case.losses, [*discarded, *np.flatnonzero(case.weights == 0)], axis=0)
    n = case.lower.size
    scenario_rows = LinearConstraint(np.column_stack([kept, -np.ones(len(kept))]), ub=0)
    answer = milp(
        np.eye(n + 1)[n],
        constraints=[scenario_rows, *region_rows(case, n + 1)],
        bounds=Bounds([*case.lower, -np.inf], [*case.upper, np.inf]),
    )
    return (answer.fun, answer.x[:n]) if answer.success else None


def by_enumeration(case):
    answers = [minimax(case, discarded) for discarded in discard_sets(case)]
    return None if answers[0] is None else min(value for value, _ in answers)


def by_highs(case):
    """The big-M model picks the scenarios to discard, and an LP gives their exact value."""
    m, n = case.losses.shape
    least, most = (
        extreme(case.losses * case.lower, case.losses * case.upper).sum(axis=1)
        for extreme in (np.minimum, np.maximum)
    )
    budget = max(w for w in range(case.weights.sum()) if case.fits(w))
    rows = np.column_stack([case.losses, -np.ones(m), -np.diag(most - least.min())])
    answer = milp(
        np.eye(n + 1 + m)[n],
        constraints=[
            LinearConstraint(rows, ub=0),
            LinearConstraint(np.pad(case.weights, (n + 1, 0)), ub=budget),
            *region_rows(case, n + 1 + m),
        ],
        bounds=Bounds([*case.lower, least.min(), *np.zeros(m)], [*case.upper, np.inf, *np.ones(m)]),
        integrality=np.arange(n + 1 + m) > n,
        options=_EXACT,
    )
    if not answer.success:
        return None
    return minimax(case, np.flatnonzero(answer.x[n + 1 :] > 0.5))[0]


def assert_solved(case, result, optimum):
    """`result` is a true proof of `optimum`, which is unscaled, or None for an empty region."""
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.warnings
    x = np.array(list(result.shares.values()))
    case.assert_feasible(x)
    noise = 1e-7 * max(1.0, abs(optimum))
    objective, bound = result.objective / case.scale, result.bound / case.scale
    assert abs(objective - case.var(x)) <= 1e-3 * noise
    assert bound <= optimum + 0.1 * noise
    assert optimum - noise <= objective <= optimum + 20 * noise
