"""Independent contracts that seldom pay. With no shared events, proofs are much harder."""

import numpy as np
import pandas as pd

from bnc.generators.book import SyntheticBook, numbered, priced, reinsurance_book

_PRICING_YEARS = 10_000


def sparse_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    shape = (_PRICING_YEARS + scenarios, contracts)
    chances = random.uniform(0.05, 0.25, contracts)
    limits = random.choice([5e6, 7.5e6, 10e6, 15e6, 20e6], contracts)
    severities = np.minimum(random.lognormal(-2.0, 1.0, shape), 1.0)
    losses = limits * severities * (random.random(shape) < chances)
    table = {
        "contract": numbered("C", contracts),
        "limit": limits.astype(np.int64),
        "premium": priced(losses[:_PRICING_YEARS], random).astype(np.int64),
    }
    return reinsurance_book(losses[_PRICING_YEARS:], pd.DataFrame(table))
