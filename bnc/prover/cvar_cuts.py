"""Cuts for the CVaRs of a proof, each given by weights on the scenarios' rows."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import EPSILON
from bnc.checker.statement import RiskTable
from bnc.kernels.box_lp import Polytope
from bnc.matrices import product
from bnc.model.exposure import worst_rows
from bnc.prover.scaled_statement import ScaledStatement
from bnc.runtime.clock import Clock

_FIRST_WINDOW = 20  # scenarios on each side of a VaR, beyond one for each share
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def add_cuts_at(scaled: ScaledStatement, x: Floats) -> None:
    """The mean of the tail at the kernel's point `x`, for each CVaR that `x` breaks."""
    x = x * scaled.variable_units
    for number, table in enumerate(scaled.statement.cvar_tables):
        worst = _worst_first(table, x)
        weights = np.diff(np.minimum(np.cumsum(_most(table)[worst]), 1.0), prepend=0.0)
        scaled.add_cut(number, *_valid(table, worst, weights, x.size), x)


def add_best_cuts(
    scaled: ScaledStatement, hard: Polytope, target: float, x: Floats, clock: Clock
) -> Floats | None:
    """The cuts that together show that no point of `hard` keeps every CVaR, if that is so.

    They are the multipliers of Rockafellar and Uryasev's LP, with rows for the scenarios near each
    VaR at `x`. Returns a point that keeps them all, if one turns up.
    """
    tables, window = scaled.statement.cvar_tables, _FIRST_WINDOW + int((x != 0).sum())
    while not clock.should_stop():
        if (answer := _least_excess(scaled, hard, target, x, window, clock)) is None:
            return None
        excess, x, cuts = answer
        is_whole = all(window >= len(table.risk.scenarios) for table in tables)
        shares = x * scaled.variable_units
        if excess > 0 or is_whole or not any(_is_broken(table, shares, target) for table in tables):
            for number, cut in cuts.items():
                scaled.add_cut(number, *cut)
            return None if excess > 0 else x
        window *= 4
    return None


def _least_excess(
    scaled: ScaledStatement, hard: Polytope, target: float, x: Floats, window: int, clock: Clock
) -> tuple[float, Floats, dict[int, tuple[Ints, Floats]]] | None:
    """min t, with each CVaR at most t over its limit. The variables are x, t, and for each CVaR its
    VaR and the excesses of the scenarios in the window."""
    from scipy import sparse
    from scipy.optimize import linprog

    units, blocks, limits = scaled.variable_units, [], [hard.row_upper]
    parts: list[tuple[int, Ints, Ints] | None] = []  # first row; rows beyond and in the window
    over_x = [np.column_stack([hard.rows, np.zeros(len(hard.rows))])]
    for table in scaled.statement.cvar_tables:
        worst, most, n = _worst_first(table, x * units), _most(table), table.rows.shape[1]
        at_var = int(np.searchsorted(np.cumsum(most[worst]), 1.0))
        worse, near, _ = np.split(worst, [max(at_var - window, 0), at_var + window])
        scenarios = np.sort(table.scenario[near])
        rows = np.flatnonzero(np.isin(table.scenario, scenarios))
        limit = table.limits[0] + (target if table.is_objective else 0.0)
        if limit == np.inf:
            parts.append(None)
            continue
        own = np.zeros((rows.size + 1, x.size + 1))
        own[:, :n] = np.vstack([table.rows[rows], most[worse] @ table.rows[worse]]) * units[:n]
        size = abs(limit) or np.abs(own).max() or 1.0
        own /= size
        own[-1, -1] = -1.0
        excesses = sparse.eye_array(scenarios.size, format="csr")[
            np.searchsorted(scenarios, table.scenario[rows])
        ]
        last = np.append(1 - most[worse].sum(), most[near[np.argsort(table.scenario[near])]])
        blocks.append(
            sparse.vstack([-sparse.hstack([np.ones((rows.size, 1)), excesses]), last[None]])
        )
        parts.append((sum(map(len, over_x)), worse, rows))
        over_x.append(own)
        limits.append(np.append(np.zeros(rows.size), limit / size))
    if not blocks:
        return None
    own_columns = sparse.block_diag([sparse.coo_array((len(hard.rows), 0)), *blocks])
    lower = [*hard.lower, -1.0, *(v for b in blocks for v in (-np.inf, *[0.0] * (b.shape[1] - 1)))]
    upper = [*hard.upper, *[np.inf] * (1 + own_columns.shape[1])]
    answer = linprog(
        1.0 * (np.arange(len(lower)) == x.size),
        sparse.hstack([np.vstack(over_x), own_columns]),
        np.concatenate(limits),
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": max(clock.seconds_left(), 0.0), **_TOLERANCES},
    )
    if not answer.success:
        return None
    duals, cuts = -answer.ineqlin.marginals, {}
    for number, (table, part) in enumerate(zip(scaled.statement.cvar_tables, parts, strict=True)):
        if part and (whole := duals[part[0] + part[2].size]) > 0:
            start, worse, rows = part
            weights = np.append(_most(table)[worse], duals[start : start + rows.size] / whole)
            cuts[number] = _valid(table, np.append(worse, rows), weights, x.size)
    return float(answer.fun), answer.x[: x.size], cuts


def _most(table: RiskTable) -> Floats:
    """(rows,) the weight that each row's scenario may have."""
    tail = float(table.risk.confidence_level.tail_probability)
    return (table.risk.scenarios.weights() / tail)[table.scenario]


def _worst_first(table: RiskTable, x: Floats) -> Ints:
    """The worst row of each scenario, in descending order of loss."""
    losses = product(table.rows, x[: table.rows.shape[1]])
    rows = worst_rows(losses, table.starts)
    return rows[np.argsort(-losses[rows], kind="stable")]


def _is_broken(table: RiskTable, x: Floats, target: float) -> bool:
    limit = table.limits[0] + (target if table.is_objective else 0.0)
    return bool(table.risk.value(x[: table.rows.shape[1]]) > limit)


def _valid(table: RiskTable, rows: Ints, weights: Floats, variables: int) -> tuple[Ints, Floats]:
    """The rows with a weight, and weights that stay within their scenarios' after rounding."""
    rows, weights = rows[weights > 0], weights[weights > 0]
    taken = np.bincount(table.scenario[rows], weights)[table.scenario[rows]]
    margin = 1 - 2 * (rows.size + variables + 20) * EPSILON
    return rows, weights * np.minimum(margin * _most(table)[rows] / taken, 1.0)
