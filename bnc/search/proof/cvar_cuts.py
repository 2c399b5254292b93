"""Cuts for the CVaRs of a proof, each given by weights on the scenarios' rows."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import EPSILON
from bnc.checker.statement import RiskTable
from bnc.formulation.cvar_window import WIDENING, CVaRWindow
from bnc.formulation.polytopes import padded
from bnc.kernels.box_lp import Polytope
from bnc.matrices import product
from bnc.model.exposure import worst_rows
from bnc.runtime.clock import Clock
from bnc.search.proof.scaled_statement import ScaledStatement

_FIRST_WINDOW = 20  # scenarios on each side of a VaR, beyond one for each share
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class _LeastExcess(NamedTuple):
    """The least by which some CVaR must be over its limit, in units of that limit."""

    excess: float
    x: Floats
    cuts: dict[int, tuple[Ints, Floats]]  # a CVaR's number → rows and their weights


def add_cuts_at(scaled: ScaledStatement, x: Floats) -> None:
    """Add the mean of the tail at the kernel's point `x`, for each CVaR that `x` breaks."""
    x = x * scaled.variable_units
    for number, table in enumerate(scaled.statement.cvar_tables):
        losses = _row_losses(table, x)
        rows = worst_rows(losses, table.starts)
        rows = rows[np.argsort(-losses[rows], kind="stable")]
        largest_weights = _tail_weights(table)[table.scenario[rows]]
        weights = np.diff(np.minimum(np.cumsum(largest_weights), 1.0), prepend=0.0)
        scaled.add_cut(number, *_valid(table, rows, weights, x.size), x)


def add_best_cuts(
    scaled: ScaledStatement, hard: Polytope, target: float, x: Floats, clock: Clock
) -> Floats | None:
    """Add the cuts that together show that no point of `hard` keeps every CVaR, if that is so.

    They are the multipliers of an LP on windows around each VaR at `x`. Returns a point that keeps
    all the CVaRs at the run's `target`, if one turns up.
    """
    tables = scaled.statement.cvar_tables
    limits = [_limit_of(table, target * scaled.objective_unit) for table in tables]
    size = _FIRST_WINDOW + int((x != 0).sum())
    while not clock.should_stop():
        least = _least_excess(scaled, hard, limits, x, size, clock)
        if least is None:
            return None
        x = least.x
        has_all_rows = all(size >= len(table.risk.scenarios) for table in tables)
        if least.excess > 0 or has_all_rows or _keeps_limits(scaled, limits, x):
            for number, cut in least.cuts.items():
                scaled.add_cut(number, *cut)
            return None if least.excess > 0 else x
        size *= WIDENING
    return None


def _least_excess(
    scaled: ScaledStatement, hard: Polytope, limits: list[float], x: Floats, size: int, clock: Clock
) -> _LeastExcess | None:
    """Minimise t, with each CVaR at most t over its limit.

    The variables are x, then t, then each window's own.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    tables = scaled.statement.cvar_tables
    windows = {
        number: CVaRWindow.around_var(
            _row_losses(table, x * scaled.variable_units), table.starts, _tail_weights(table), size
        )
        for number, table in enumerate(tables)
        if limits[number] < np.inf
    }
    if not windows:
        return None
    over_x = [padded(hard.rows, x.size + 1)]
    row_limits = [hard.row_upper]
    for number, window in windows.items():
        rows, own_limits = _rows_over_x(scaled, tables[number], window, limits[number])
        over_x.append(rows)
        row_limits.append(own_limits)
    blocks = [sparse.coo_array(w.entries(), shape=w.shape) for w in windows.values()]
    over_own = sparse.block_diag([sparse.coo_array((len(hard.rows), 0)), *blocks])
    lower = np.concatenate([hard.lower, [-1.0], *(w.lower_bounds() for w in windows.values())])
    upper = np.append(hard.upper, np.full(lower.size - x.size, np.inf))
    answer = linprog(
        1.0 * (np.arange(lower.size) == x.size),
        sparse.hstack([np.vstack(over_x), over_own]),
        np.concatenate(row_limits),
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": max(clock.seconds_left(), 0.0), **_TOLERANCES},
    )
    if not answer.success:
        return None
    duals = np.split(-answer.ineqlin.marginals, np.cumsum([len(rows) for rows in over_x[:-1]]))
    cuts = {}
    for (number, window), own in zip(windows.items(), duals[1:], strict=True):
        if own[-1] > 0:
            weighted = np.append(window.worse_rows, window.rows)
            weights = np.append(window.worse_weights, own[:-1] / own[-1])
            cuts[number] = _valid(tables[number], weighted, weights, x.size)
    return _LeastExcess(float(answer.fun), answer.x[: x.size], cuts)


def _rows_over_x(
    scaled: ScaledStatement, table: RiskTable, window: CVaRWindow, limit: float
) -> tuple[Floats, Floats]:
    """A window's coefficients of x and t, and its rows' limits, in units of the CVaR's limit."""
    worse = window.worse_weights @ table.rows[window.worse_rows]
    rows = padded(np.vstack([table.rows[window.rows], worse]), scaled.variable_units.size)
    rows = rows * scaled.variable_units
    unit = abs(limit) or np.abs(rows).max() or 1.0
    is_last = 1.0 * (np.arange(len(rows)) == window.rows.size)
    return np.column_stack([rows / unit, -is_last]), is_last * limit / unit


def _tail_weights(table: RiskTable) -> Floats:
    """(scenarios,) the largest weight that each may have in a cut."""
    return table.risk.scenarios.weights() / float(table.risk.confidence_level.tail_probability)


def _row_losses(table: RiskTable, x: Floats) -> Floats:
    return product(table.rows, x[: table.rows.shape[1]])


def _limit_of(table: RiskTable, target: float) -> float:
    return table.limits[0] + (target if table.is_objective else 0.0)


def _keeps_limits(scaled: ScaledStatement, limits: list[float], x: Floats) -> bool:
    x = x * scaled.variable_units
    pairs = zip(scaled.statement.cvar_tables, limits, strict=True)
    return all(table.risk.value(x[: table.rows.shape[1]]) <= limit for table, limit in pairs)


def _valid(table: RiskTable, rows: Ints, weights: Floats, variables: int) -> tuple[Ints, Floats]:
    """The rows with a weight, and weights that stay within their scenarios' after rounding."""
    rows = rows[weights > 0]
    weights = weights[weights > 0]
    scenarios = table.scenario[rows]
    taken = np.bincount(scenarios, weights)[scenarios]
    margin = 1 - 2 * (rows.size + variables + 20) * EPSILON
    return rows, weights * np.minimum(margin * _tail_weights(table)[scenarios] / taken, 1.0)
