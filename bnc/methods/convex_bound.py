"""The bound of a problem that needs no branching, from an LP whose multipliers bnc sums itself."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import padded, with_rows, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import largest_by_scenario, scenario_of_rows, worst_rows
from bnc.runtime.run import Run

_FIRST_WINDOW = 10  # scenarios on each side of a VaR, beyond one for each share off its bounds
_MOST_ENTRIES = 2e7


def prove_convex(run: Run, region: Polytope) -> None:
    """Bound the objective over `region`, which may reach beyond the run's own box."""
    if not run.is_over():
        prove_by_cuts(run, region)
    _prove_by_scenarios(run, region)


def prove_by_cuts(run: Run, region: Polytope) -> None:
    """Bound the objective over `region` by the CVaR cuts that the run has found."""
    _prove(run, _with_cuts(run, region))


def _prove_by_scenarios(run: Run, region: Polytope) -> None:
    """Bound it by Rockafellar and Uryasev's LP, with rows only for the scenarios near each VaR.

    Worse scenarios count as surely in the tail, and better ones as surely not, which relaxes the
    LP. That loses nothing if the incumbent is near enough to the optimum. Else the window widens.
    """
    box, risks = run.scaled.region, run.scaled.cvar_risks
    x = (box.lower + box.upper) / 2 if run.best is None else run.best
    window = _FIRST_WINDOW + int(((box.lower < x) & (x < box.upper) & (x != 0)).sum())
    while risks and not run.is_over():
        relaxation = _with_cuts(run, region)
        for risk in risks:
            size = len(relaxation.rows) + 2 * window, relaxation.lower.size + 2 * window
            if size[0] * size[1] > _MOST_ENTRIES:
                return
            if _may_bind(risk, run):
                relaxation = _with_scenarios(relaxation, risk, x, window, box.lower.size)
        _prove(run, relaxation)
        if window >= max(risk.weights.size for risk in risks):
            return
        x, window = x if run.best is None else run.best, 4 * window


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


def _with_scenarios(region: Polytope, risk: ScaledCVaR, x: Floats, window: int, z: int) -> Polytope:
    """`region` with a variable for the VaR, and one for the excess of each scenario in the window.

    `z` is the place of the objective's variable, which follows the indicators.
    """
    row_losses = risk.row_losses(x)
    order = np.argsort(-largest_by_scenario(row_losses, risk.starts))
    at_var = int(np.searchsorted(np.cumsum(risk.weights[order]), 1.0))
    worse, near, _ = np.split(order, [max(at_var - window, 0), at_var + window])
    near = np.sort(near)
    scenario_of = scenario_of_rows(risk.starts, risk.row_count)
    chosen = np.flatnonzero(np.isin(scenario_of, near))
    var = region.lower.size
    region = with_variables(region, [-np.inf, *0.0 * near], np.full(1 + near.size, np.inf))

    # loss − VaR − excess ≤ 0
    excess_rows = padded(risk.rows(chosen), region.lower.size)
    excess_rows[:, var] = -1.0
    excess_rows[np.arange(chosen.size), var + 1 + np.searchsorted(near, scenario_of[chosen])] = -1.0
    region = with_rows(region, excess_rows, -np.inf, 0.0)

    # VaR + Σ weight · excess ≤ the limit or z, where a worse scenario's excess is loss − VaR
    weights = np.zeros(risk.row_count)
    weights[worst_rows(row_losses, risk.starts)[worse]] = risk.weights[worse]
    cvar_row = padded(risk.table.combination(weights)[None], region.lower.size)
    cvar_row[0, z] = -1.0 * (risk.limit is None)
    cvar_row[0, var] = 1 - risk.weights[worse].sum()
    cvar_row[0, var + 1 :] = risk.weights[near]
    return with_rows(region, cvar_row, -np.inf, risk.limit or 0.0)


def _prove(run: Run, relaxation: Polytope) -> None:
    z = run.scaled.region.lower.size
    units = np.ones(relaxation.lower.size)
    x, bound = RegionLP(relaxation, units).solve(-1.0 * (np.arange(units.size) == z))
    run.prove(-bound)
    if x is not None and not run.is_proven():
        run.offer(x[:z])
