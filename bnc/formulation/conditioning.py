"""Whether a problem is within the range of scales in which SCIP's bounds are believed."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import reach
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.formulation.scaling import without_specks
from bnc.tolerances import SCIP_RANGE, SCIP_SMALLEST_STEP


class ScalingFault(NamedTuple):
    """What puts a problem outside that range, and what would mend it, in words for the user."""

    cause: str
    remedy: str


def scaling_fault(scaled: ScaledProblem, objective_size: float) -> ScalingFault | None:
    """None if the problem is within the range."""
    return _vast_term(scaled, objective_size) or _tiny_step(scaled)


def widest_term(scaled: ScaledProblem, objective_size: float) -> tuple[float, str, str]:
    """The largest ratio of a term to its limit or the objective, with words for both."""
    ratios = [(scaled.largest_cost / objective_size, "objective", "best value")]
    for risk in scaled.risks:
        size, word = (objective_size, "best value") if risk.limit is None else (risk.limit, "limit")
        word = word if size else "typical term"
        ratios.append((risk.largest_loss / (abs(size) or 1.0), risk.name, word))
    return max([*ratios, *_widths_of_rows(scaled)])


def _vast_term(scaled: ScaledProblem, objective_size: float) -> ScalingFault | None:
    ratio, name, word = widest_term(scaled, objective_size)
    if ratio <= SCIP_RANGE:
        return None
    return ScalingFault(
        f"within the share bounds, a term of the {name} can be {ratio:.0e} times the {word}",
        "Use realistic share bounds, look for vast or tiny values in the data, or widen the gap.",
    )


def _widths_of_rows(scaled: ScaledProblem) -> list[tuple[float, str, str]]:
    """The largest term of a row against its limit, or for a limit of 0 its smallest term."""
    region = scaled.region
    widths = []
    for terms, *limits in zip(
        np.abs(region.rows) * reach(region), region.row_lower, region.row_upper, strict=True
    ):
        if limit := min(map(abs, limits)):
            widths.append((terms.max() / limit, "constraints", "limit"))
        elif terms.any():
            widths.append((terms.max() / _smallest(terms)[1], "constraints", "smallest term"))
    return widths


def _tiny_step(scaled: ScaledProblem) -> ScalingFault | None:
    """SCIP cannot tell one step of a share from the next, if it moves a row too little."""
    contracts = scaled.resolved.contracts
    steps = scaled.variables.steps[: len(contracts)]
    if not steps.any():
        return None
    rows = [(risk.name, s) for risk, s in zip(scaled.risks, scaled.contract_sizes, strict=True)]
    for entries in np.abs(scaled.region.rows):
        stepped = without_specks(entries)[: steps.size] * (steps > 0)
        rows.append(("constraints", np.append(stepped, entries.max())))
    for name, sizes in rows:
        if not sizes.any():
            continue
        contract, smallest = _smallest(sizes)
        part = smallest / sizes.max()
        if part < SCIP_SMALLEST_STEP:
            return ScalingFault(
                f"in the {name}, the terms of {contracts[contract]!r} are {part:.0e} of another "
                "contract's",
                "Use realistic share bounds, and write 0 for values that are only rounding.",
            )
        if part * steps[steps > 0].min() < SCIP_SMALLEST_STEP:
            return ScalingFault(
                "one step of a share is too small beside the share bounds and the other contracts",
                "Use realistic share bounds, coarser steps or a wider gap.",
            )
    return None


def _smallest(sizes: Floats) -> tuple[int, float]:
    """The place and size of the smallest term that is neither 0 nor a speck."""
    sizes = without_specks(sizes)
    place = int(np.where(sizes > 0, sizes, np.inf).argmin())
    return place, float(sizes[place])
