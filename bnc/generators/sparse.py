"""Independent contracts that seldom pay. With no shared events, proofs are much harder."""

from functools import partial

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.generators.book import PRICING_YEARS, SyntheticBook, numbered, priced, reinsurance_book


def sparse_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    chances = random.uniform(0.05, 0.25, contracts)
    limits = random.choice([5e6, 7.5e6, 10e6, 15e6, 20e6], contracts)
    losses = _losses(chances, limits, PRICING_YEARS + scenarios, random)
    table = {
        "contract": numbered("C", contracts),
        "limit": limits.astype(np.int64),
        "premium": priced(losses[:PRICING_YEARS], random).astype(np.int64),
    }
    draw = partial(_more_years, chances, limits)
    return reinsurance_book(losses[PRICING_YEARS:], pd.DataFrame(table), draw)


def _losses(chances: Floats, limits: Floats, years: int, random: np.random.Generator) -> Floats:
    shape = (years, limits.size)
    severities = np.minimum(random.lognormal(-2.0, 1.0, shape), 1.0)
    return limits * severities * (random.random(shape) < chances)


def _more_years(chances: Floats, limits: Floats, years: int, random: np.random.Generator) -> Floats:
    return np.rint(_losses(chances, limits, years, random))
