"""Takano and Gotoh's model (14): two assets with Cauchy losses, and the rest uniform."""

import numpy as np
import pandas as pd

from bnc.generators.book import SyntheticBook, numbered
from bnc.model.quantities import Constraint, Minimize


def heavy_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    losses = random.uniform(-12.5, 12.5, (scenarios, contracts))
    losses[:, :2] = 2 * random.standard_cauchy((scenarios, min(contracts, 2)))
    names = numbered("A", contracts)
    table = {
        "contract": names,
        "yield": np.resize([1.25, 1.1], contracts),
        "max_share": 0.49 if contracts >= 3 else 1.0,
    }
    return SyntheticBook(
        pd.DataFrame(losses.round(6), columns=names),
        pd.DataFrame(table),
        Minimize("var", confidence=0.9),
        (Constraint("share", min=1, max=1), Constraint("yield", min=1.2)),
    )
