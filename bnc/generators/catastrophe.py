"""Excess-of-loss layers on shared catastrophes.

Each region has a Poisson number of events a year, of Pareto size. A contract covers one
cedant, exposed to one region and perhaps a second. It pays the part of each event's loss
that falls in its layer, and at most two limits a year.
"""

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.generators.book import SyntheticBook, numbered, priced, reinsurance_book

_REGIONS = ("Florida", "California", "Japan", "Europe", "Australia", "Caribbean")
_PRICING_YEARS = 10_000
_SECOND_REGION_CHANCE = 0.4


def catastrophe_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    # Premiums come from years of their own, as an underwriter's would.
    years = _PRICING_YEARS + scenarios
    rates = random.uniform(0.6, 1.4, len(_REGIONS))
    shapes = random.uniform(1.2, 1.8, len(_REGIONS))
    events = [
        _events(years, rate, shape, random) for rate, shape in zip(rates, shapes, strict=True)
    ]
    homes = np.arange(contracts) % len(_REGIONS)
    limits = random.choice([5e6, 7.5e6, 10e6, 15e6, 20e6], contracts)
    losses = np.zeros((years, contracts))
    for j, home in enumerate(homes):
        # The layer starts at the size that the home region sees once in 3 to 15 years.
        attachment = (rates[home] * random.uniform(3, 15)) ** (1 / shapes[home])
        width = attachment * random.uniform(0.8, 2.5)
        exposures = {home: 1.0}
        if random.random() < _SECOND_REGION_CHANCE:
            exposures[(home + random.integers(1, len(_REGIONS))) % len(_REGIONS)] = 0.5
        for region, exposure in exposures.items():
            year, size = events[region]
            gross = exposure * size * random.lognormal(0, 0.4, size.size)
            paid = limits[j] * np.clip((gross - attachment) / width, 0, 1)
            losses[:, j] += np.bincount(year, paid, minlength=years)
    losses = np.minimum(losses, 2 * limits)
    table = {
        "contract": numbered("XL", contracts),
        "region": [_REGIONS[home] for home in homes],
        "limit": limits.astype(np.int64),
        "premium": priced(losses[:_PRICING_YEARS], random).astype(np.int64),
    }
    return reinsurance_book(losses[_PRICING_YEARS:], pd.DataFrame(table))


def _events(
    years: int, rate: float, shape: float, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """The year and the size, from 1 up, of each event in a region."""
    year = np.repeat(np.arange(years), random.poisson(rate, years))
    return year, 1 + random.pareto(shape, year.size)
