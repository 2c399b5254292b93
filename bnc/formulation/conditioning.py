"""Whether a problem is within the range of scales in which SCIP's bounds are believed."""

import numpy as np

from bnc.formulation.polytopes import reach
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.formulation.scaled_var import ScaledVaR
from bnc.tolerances import SCIP_RANGE, SCIP_SMALLEST_STEP


def scaling_fault(scaled: ScaledProblem, objective_size: float) -> str | None:
    """What puts the problem outside that range, in words for the user, or None."""
    ratios = [(scaled.largest_cost / objective_size, "objective", "best value")]
    risks: list[ScaledVaR | ScaledCVaR] = [*scaled.var_risks, *scaled.cvar_risks]
    for risk in risks:
        size, word = (objective_size, "best value") if risk.limit is None else (risk.limit, "limit")
        ratios.append((risk.largest_loss / (abs(size) or 1.0), risk.name, word))
    ratio, name, word = max([*ratios, (_widest_row(scaled), "constraints", "limit")])
    if ratio > SCIP_RANGE:
        return f"within the share bounds, a term of the {name} can be {ratio:.0e} times the {word}"
    if _finest_step(scaled) < SCIP_SMALLEST_STEP:
        return "one step of a share is too small beside the share bounds and the other contracts"
    return None


def _widest_row(scaled: ScaledProblem) -> float:
    """The largest term of a row against its limit, or for a limit of 0 its smallest term."""
    region = scaled.region
    terms, limits = (
        np.abs(region.rows) * reach(region),
        np.abs([region.row_lower, region.row_upper]),
    )
    smallest = np.where(terms > 0, terms, np.inf).min(axis=1)
    sizes = np.where(limits > 0, limits, smallest).min(axis=0)
    return float((terms.max(axis=1) / sizes).max(initial=0))


def _finest_step(scaled: ScaledProblem) -> float:
    """The least by which one step of a share can move a row."""
    shares = scaled.variables.share_units.size
    steps = scaled.variables.steps[:shares]
    entries = np.abs(scaled.region.rows[:, :shares])[:, steps > 0]
    smallest = min(scaled.spread, entries[entries > 0].min(initial=1))
    return float(steps[steps > 0].min(initial=np.inf) * smallest)
