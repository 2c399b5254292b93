"""The bound of a problem that needs no branching, from an LP whose multipliers bnc sums itself."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.cvar_window import WIDENING, CVaRWindow
from bnc.formulation.polytopes import padded, with_rows, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.kernels.box_lp import Polytope
from bnc.runtime.run import Run

_FIRST_WINDOW = 10  # scenarios on each side of a VaR, beyond one for each share off its bounds
_MOST_ENTRIES = 2e7


def prove_convex(run: Run, region: Polytope) -> None:
    """Bound the objective over `region`, which may reach beyond the run's own box."""
    if not run.is_over():
        prove_by_cuts(run, region)
    _prove_by_scenarios(run, region)


def prove_by_cuts(run: Run, region: Polytope) -> None:
    """Bound the objective over `region` by the cuts that the run has found."""
    _prove(run, _with_cuts(run, region))


def _prove_by_scenarios(run: Run, region: Polytope) -> None:
    """Bound it by windows around each VaR at the incumbent, which widen until that is enough."""
    box = run.scaled.region
    risks = run.scaled.cvar_risks
    x = (box.lower + box.upper) / 2 if run.best is None else run.best
    window = _FIRST_WINDOW + int(((box.lower < x) & (x < box.upper) & (x != 0)).sum())
    while risks and not run.is_over():
        relaxation = _with_cuts(run, region)
        for risk in risks:
            size = len(relaxation.rows) + 2 * window, relaxation.lower.size + 2 * window
            if size[0] * size[1] > _MOST_ENTRIES:
                return
            if _may_bind(risk, run):
                relaxation = _with_window(relaxation, risk, x, window, box.lower.size)
        _prove(run, relaxation)
        if window >= max(risk.weights.size for risk in risks):
            return
        x = x if run.best is None else run.best
        window = WIDENING * window


def _may_bind(risk: ScaledCVaR, run: Run) -> bool:
    """Of many limits, those that are far from binding at the incumbent need no rows."""
    if run.best is None or risk.limit is None or len(run.scaled.cvar_risks) <= 3:
        return True
    cvar = risk.cut(run.best) @ run.best[: run.scaled.variables.width]
    return bool(cvar > risk.limit - 0.05 * abs(risk.limit))


def _with_cuts(run: Run, region: Polytope) -> Polytope:
    """`region` with a variable z for the objective, and with the run's cuts as rows."""
    rows, limits = run.cuts.rows()
    rows = padded(rows, region.lower.size)  # a cut has no entries for the indicators
    if run.scaled.cost is not None:
        rows = np.vstack([rows, run.scaled.cost])
        limits = np.append(limits, np.nan)
    rows = np.column_stack([rows, -1.0 * np.isnan(limits)])
    return with_rows(with_variables(region, -np.inf, np.inf), rows, -np.inf, np.nan_to_num(limits))


def _with_window(region: Polytope, risk: ScaledCVaR, x: Floats, size: int, z: int) -> Polytope:
    """`region` with the rows and variables of a window around the VaR at `x`.

    `z` is the place of the objective's variable, which follows the indicators.
    """
    window = CVaRWindow.around_var(risk.row_losses(x), risk.starts, risk.weights, size)
    weights = np.zeros(risk.row_count)
    weights[window.worse_rows] = window.worse_weights
    losses = np.vstack([risk.rows(window.rows), risk.table.combination(weights)])
    over_own = np.zeros(window.shape)
    values, places = window.entries()
    over_own[places] = values
    rows = np.hstack([padded(losses, region.lower.size), over_own])
    rows[-1, z] = -1.0 * (risk.limit is None)
    limits = np.append(np.zeros(window.rows.size), risk.limit or 0.0)
    region = with_variables(region, window.lower_bounds(), np.full(window.shape[1], np.inf))
    return with_rows(region, rows, -np.inf, limits)


def _prove(run: Run, relaxation: Polytope) -> None:
    z = run.scaled.region.lower.size
    units = np.ones(relaxation.lower.size)
    x, bound = RegionLP(relaxation, units).solve(-1.0 * (np.arange(units.size) == z))
    run.prove(-bound)
    if x is not None and not run.is_proven():
        run.offer(x[:z])
