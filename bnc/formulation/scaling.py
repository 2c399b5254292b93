"""Scales that bring data to order 1.

Each is a power of two, so scaling is exact and a proof about the scaled problem is a proof
about the user's.
"""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import Exposure

_SAMPLED_ROWS = 5000


def power_of_two(sizes: Floats) -> Floats:
    """The nearest power of two, or 1 for a size of 0."""
    exponents = np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))
    return np.ldexp(1.0, exponents.astype(np.int32))


def typical_and_smallest(sizes: Floats) -> tuple[float, float]:
    """A unit near the median of the positive `sizes`, and the smallest of them in that unit."""
    sizes = np.sort(sizes[sizes > 0]) if sizes.any() else np.ones(1)
    unit = float(power_of_two(sizes[(sizes.size - 1) // 2]))
    return unit, float(sizes[0]) / unit


def stand_alone_risks(exposure: Exposure, tail_probability: float) -> Floats:
    """A tail quantile of each contract's absolute loss, so that outliers set no scale."""
    matrix = exposure.matrix
    sample = np.sort(np.abs(matrix[:: 1 + len(matrix) // _SAMPLED_ROWS].T - exposure.net[:, None]))
    above = np.minimum(
        max(int(tail_probability * sample.shape[1]), 1), (sample > 0).sum(axis=1) // 2
    )
    risks: Floats = sample[np.arange(len(sample)), -1 - above] * exposure.selected
    for j in np.flatnonzero((risks == 0) & exposure.selected):
        risks[j] = np.abs(matrix[:, j] - exposure.net[j]).max()
    return risks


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
