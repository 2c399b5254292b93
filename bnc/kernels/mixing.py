"""Separation of mixing inequalities, in O(k) once a pivot's excesses are sorted."""

from bnc.arrays import Floats
from bnc.kernels.jit import kernel


@kernel
def most_violated_mixing(excesses: Floats, y: Floats, coefficients: Floats) -> float:
    """Return the least right-hand side  d_1 + Σ_s (d_t(s+1) − d_ts)·y_ts  over all chains t.

    `excesses` ascend, and `y` is in the same order. The last entry ends every chain. The best one
    starts at the first entry and keeps each whose y is below that of the last one kept. Its
    coefficients go into `coefficients`, with 0 for the other entries.
    """
    last = excesses.size - 1
    kept = 0
    value = excesses[0]
    for j in range(last + 1):
        coefficients[j] = 0.0
    for j in range(1, last + 1):
        if j == last or y[j] < y[kept]:
            coefficients[kept] = excesses[j] - excesses[kept]
            value += coefficients[kept] * y[kept]
            kept = j
    return float(value)
