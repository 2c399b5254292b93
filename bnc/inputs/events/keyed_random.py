"""Random numbers that depend on names, and not on the order in which they are drawn.

So an event falls in the same years, and a contract has the same losses, whatever else is simulated.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bnc.arrays import Floats

Keys = NDArray[np.uint64]

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def keys_of(names: Sequence[str]) -> Keys:
    return pd.util.hash_array(np.array(names, dtype=object), categorize=False)


def derived(keys: Keys, numbers: Any) -> Keys:
    """New keys for each pair of key and number: that step of the SplitMix64 sequence."""
    mixed = keys + (np.atleast_1d(numbers).astype(np.uint64) + np.uint64(1)) * _GOLDEN_RATIO
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def uniform(keys: Keys) -> Floats:
    """Strictly between 0 and 1."""
    return ((keys >> np.uint64(12)) + 0.5) / 2.0**52
