"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # always float64; numpy's stubs lose that in arithmetic
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
