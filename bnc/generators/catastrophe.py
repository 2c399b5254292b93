"""Excess-of-loss layers on shared catastrophes.

Each region has a Poisson number of events a year, of Pareto size. A contract covers one
cedant, exposed to one region and perhaps a second. It pays the part of each event's loss
that falls in its layer, and at most two limits a year.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.generators.book import PRICING_YEARS, SyntheticBook, numbered, priced, reinsurance_book

_REGIONS = ("Florida", "California", "Japan", "Europe", "Australia", "Caribbean")
_SECOND_REGION_CHANCE = 0.4

_Events = list[tuple[Ints, Floats]]  # for each region, the year and the size of each event


@dataclass(frozen=True)
class _Layer:
    """The terms of one contract. Attachment and width are sizes of events."""

    limit: float
    attachment: float
    width: float
    exposures: dict[int, float]  # by region

    def losses(self, events: _Events, years: int, random: np.random.Generator) -> Floats:
        losses = np.zeros(years)
        for region, exposure in self.exposures.items():
            year, size = events[region]
            gross = exposure * size * random.lognormal(0, 0.4, size.size)
            paid = self.limit * np.clip((gross - self.attachment) / self.width, 0, 1)
            losses += np.bincount(year, paid, minlength=years)
        return np.minimum(losses, 2 * self.limit)


def catastrophe_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    years = PRICING_YEARS + scenarios
    rates = random.uniform(0.6, 1.4, len(_REGIONS))
    shapes = random.uniform(1.2, 1.8, len(_REGIONS))
    events = _events(rates, shapes, years, random)
    homes = np.arange(contracts) % len(_REGIONS)
    limits = random.choice([5e6, 7.5e6, 10e6, 15e6, 20e6], contracts)
    losses = np.zeros((years, contracts))
    layers = []
    for j, home in enumerate(homes.tolist()):
        # The layer starts at the size that the home region sees once in 3 to 15 years.
        attachment = (rates[home] * random.uniform(3, 15)) ** (1 / shapes[home])
        width = attachment * random.uniform(0.8, 2.5)
        exposures = {home: 1.0}
        if random.random() < _SECOND_REGION_CHANCE:
            exposures[(home + int(random.integers(1, len(_REGIONS)))) % len(_REGIONS)] = 0.5
        layers.append(_Layer(limits[j], attachment, width, exposures))
        losses[:, j] = layers[j].losses(events, years, random)
    table = {
        "contract": numbered("XL", contracts),
        "region": [_REGIONS[home] for home in homes],
        "limit": limits.astype(np.int64),
        "premium": priced(losses[:PRICING_YEARS], random).astype(np.int64),
    }
    draw = partial(_more_years, rates, shapes, layers)
    return reinsurance_book(losses[PRICING_YEARS:], pd.DataFrame(table), draw)


def _more_years(
    rates: Floats, shapes: Floats, layers: list[_Layer], years: int, random: np.random.Generator
) -> Floats:
    events = _events(rates, shapes, years, random)
    losses = np.empty((years, len(layers)))
    for j, layer in enumerate(layers):
        losses[:, j] = np.rint(layer.losses(events, years, random))
    return losses


def _events(rates: Floats, shapes: Floats, years: int, random: np.random.Generator) -> _Events:
    """Sizes start at 1."""
    events: _Events = []
    for rate, shape in zip(rates, shapes, strict=True):
        year = np.repeat(np.arange(years), random.poisson(rate, years))
        events.append((year, 1 + random.pareto(shape, year.size)))
    return events
