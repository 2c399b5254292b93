"""Scales that bring data to order 1.

Each is a power of two, so scaling is exact and a proof about the scaled problem is a proof
about the user's.
"""

from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.box_lp import Polytope
from bnc.matrices import column_ranges, dense, is_sparse
from bnc.model.exposure import Exposure
from bnc.tolerances import RESIDUE

_SAMPLED_ROWS, _SAMPLED_CELLS = 5000, 5_000_000
_NEAR_ENOUGH = 256.0
_FEWEST_REAL_ROWS = 3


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


def stand_alone_risks(exposure: Exposure, tail_probability: float) -> Floats:
    """A tail quantile of each contract's absolute loss, so that neither outliers nor residue set
    a scale. It is 0 for a contract that has no loss but residue."""
    matrix = exposure.matrix
    rows = (
        min(_SAMPLED_ROWS, _SAMPLED_CELLS // matrix.shape[1])
        if is_sparse(matrix)
        else _SAMPLED_ROWS
    )
    sample = dense(matrix[:: 1 + matrix.shape[0] // rows])
    sample = np.abs(sample.T - exposure.net[:, None], order="C")
    residue = _largest_residue(sample)
    sample.sort()
    real = (sample > residue).sum(axis=1)
    above = np.minimum(max(int(tail_probability * sample.shape[1]), 1), real // 2)
    risks: Floats = sample[np.arange(len(sample)), -1 - above]
    if (unseen := (real == 0) & exposure.selected).any():
        risks[unseen] = np.abs(column_ranges(matrix) - exposure.net).max(axis=0)[unseen]
    return risks * (exposure.selected & (risks > residue))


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
