"""Takano and Gotoh's model (14): two assets with Cauchy losses, and the rest uniform."""

from functools import partial

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.generators.book import SyntheticBook, numbered
from bnc.model.quantities import Constraint, Minimize


def heavy_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    names = numbered("A", contracts)
    table = {
        "contract": names,
        "yield": np.resize([1.25, 1.1], contracts),
        "max_share": 0.49 if contracts >= 3 else 1.0,
    }
    return SyntheticBook(
        pd.DataFrame(_losses(contracts, scenarios, random), columns=names),
        pd.DataFrame(table),
        Minimize("var", confidence=0.9),
        (Constraint("share", min=1, max=1), Constraint("yield", min=1.2)),
        partial(_losses, contracts),
    )


def _losses(contracts: int, scenarios: int, random: np.random.Generator) -> Floats:
    losses = random.uniform(-12.5, 12.5, (scenarios, contracts))
    losses[:, :2] = 2 * random.standard_cauchy((scenarios, min(contracts, 2)))
    return losses.round(6)
