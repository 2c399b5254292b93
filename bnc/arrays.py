"""Names for the array types used throughout, and a quick look-up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # always float64; numpy's stubs lose that in arithmetic
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_BATCH = 2**16


def looked_up(table: NDArray[Any], positions: NDArray[Any], in_place: bool = False) -> NDArray[Any]:
    """table[positions], in batches. On millions of rows, fresh memory is most of the cost."""
    reused = in_place and positions.dtype == table.dtype
    found = positions if reused else np.empty(positions.size, dtype=table.dtype)
    for start in range(0, positions.size, _BATCH):
        part = slice(start, start + _BATCH)
        found[part] = table.take(positions[part])
    return found
