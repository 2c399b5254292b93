"""Scales that bring data to order 1.

Each is a power of two, so scaling is exact and a proof about the scaled problem is a proof
about the user's.
"""

from typing import Any, NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope
from bnc.matrices import dense, is_sparse
from bnc.model.exposure import Exposure, scenario_of_rows
from bnc.model.measures import ConvexRisk, Risk
from bnc.model.tail_risks import TailRisk
from bnc.tolerances import RESIDUE, SPECK

_SAMPLED_ROWS = 5000
_SAMPLED_CELLS = 5_000_000
_NEAR_ENOUGH = 256.0
_FEWEST_REAL_ROWS = _FEWEST_REAL_CONTRACTS = 3
_RARE = 0.01  # of the tail's probability: the most that the rows left out of a sample may have
_TAIL_OVER_MEDIAN = 1e3  # beyond this, a contract's tail loss is no ordinary loss


class LossSizes(NamedTuple):
    """The size of each contract's losses at a share of 1. It is 0 if they are all residue."""

    tail: Floats  # a tail quantile of the absolute loss
    ordinary: Floats  # the same, unless that is vast beside the contract's other losses
    residue: float  # a loss up to this may be what a subtraction left of 0


def power_of_two(sizes: Floats | np.floating[Any]) -> Floats:
    """The nearest power of two, or 1 for a size of 0."""
    exponents = np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))
    return np.ldexp(1.0, exponents.astype(np.int32))


def unit_and_smallest(sizes: Floats, value: float | None) -> tuple[float, float]:
    """A unit for a quantity, and the smallest of the contracts' positive `sizes` in that unit.

    The unit is near their median. Residue, a vast loss or a loose bound can put that far from the
    `value` that the quantity has in the answer, which then sets the unit instead.
    """
    sizes = np.sort(sizes[sizes > 0]) if sizes.any() else np.ones(1)
    typical = sizes[(sizes.size - 1) // 2]
    if value and not 1 / _NEAR_ENOUGH < abs(value) / typical < _NEAR_ENOUGH:
        typical = np.float64(abs(value))
    unit = float(power_of_two(typical))
    return unit, float(sizes[0]) / unit


def without_specks(sizes: Floats) -> Floats:
    """Each contract's size in a row, or 0 if it is a speck beside the others'.

    Beside one or two vast contracts ordinary ones look like specks, so those count for less.
    """
    largest = np.sort(sizes)[-_FEWEST_REAL_CONTRACTS:]
    least = max(SPECK * largest[0], RESIDUE * largest[-1])
    return np.where(sizes < least, 0.0, sizes)


def loss_sizes(risk: Risk) -> LossSizes:
    """What each contract adds to the risk, roughly, at a share of 1."""
    if isinstance(risk, TailRisk):
        return _sizes_in_the_tail(risk)
    assert isinstance(risk, ConvexRisk)
    return LossSizes(tail=risk.stand_alone(), ordinary=risk.stand_alone(), residue=0.0)


def _sizes_in_the_tail(risk: TailRisk) -> LossSizes:
    """From a sample of the rows, so that no outlier, rare scenario or residue sets a scale."""
    exposure = risk.exposure
    assert isinstance(exposure, Exposure)
    matrix = exposure.matrix
    tail_probability = float(risk.confidence_level.tail_probability)
    sample = dense(matrix[_sampled_rows(risk, exposure)])
    sample = np.abs(sample.T - exposure.net[:, None], order="C")
    residue = _largest_residue(sample)
    sample.sort()
    real = (sample > residue).sum(axis=1)
    above = np.minimum(max(int(tail_probability * sample.shape[1]), 1), real // 2)
    contracts = np.arange(len(sample))
    tail: Floats = sample[contracts, -1 - above]
    median = sample[contracts, -1 - real // 2]
    if (unseen := (real == 0) & exposure.selected).any():
        tail[unseen] = risk.stand_alone()[unseen]
        median[unseen] = tail[unseen]
    tail *= exposure.selected & (tail > residue)
    return LossSizes(tail, np.minimum(tail, _TAIL_OVER_MEDIAN * median), residue)


def _sampled_rows(risk: TailRisk, exposure: Exposure) -> Ints:
    count, contracts = exposure.matrix.shape
    most = _SAMPLED_ROWS
    if is_sparse(exposure.matrix):
        most = min(most, _SAMPLED_CELLS // contracts)
    if (probabilities := risk.scenarios.probabilities) is None:
        return np.arange(0, count, 1 + count // most)
    least = _RARE * float(risk.confidence_level.tail_probability) / probabilities.size
    rows = np.flatnonzero(probabilities[scenario_of_rows(exposure.starts, count)] >= least)
    return rows[:: 1 + rows.size // most]


def _largest_residue(sizes: Floats) -> float:
    """From (contracts, rows) absolute losses. Beside one or two vast losses, ordinary ones look
    like residue, so it takes more rows of real losses to show any."""
    is_tiny = (sizes > 0) & (sizes < RESIDUE * sizes.max(axis=1, keepdims=True))
    if not is_tiny.any():
        return 0.0
    residue = 10 * float(sizes[is_tiny].max())  # a contract without real losses has some too
    real_rows = (sizes[is_tiny.any(axis=1)] > 1e3 * residue).any(axis=0).sum()
    return residue if real_rows >= _FEWEST_REAL_ROWS else 0.0


def scaled_region(region: Polytope, units: Floats) -> Polytope:
    """The region of x = shares / units, with each row's largest entry near 1."""
    rows = region.rows * units
    row_units = power_of_two(np.abs(rows).max(axis=1))
    return Polytope(
        region.lower / units,
        region.upper / units,
        rows / row_units[:, None],
        region.row_lower / row_units,
        region.row_upper / row_units,
    )
