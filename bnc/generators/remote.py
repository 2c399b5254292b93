"""Catastrophe layers beside remote ones, which pay in full once in 330 to 2,000 years.

A third of the contracts are remote, on two shared triggers. The best portfolios hide their losses
beyond the quantile, so they stand next to a cliff, and least CVaR does badly.
"""

from functools import partial

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.generators.book import DrawLosses, SyntheticBook, numbered, reinsurance_book
from bnc.generators.catastrophe import catastrophe_book

_TRIGGERS = ("Trigger A", "Trigger B")


def remote_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    count = contracts // 3
    ordinary = catastrophe_book(scenarios, contracts - count, random)
    chances = random.uniform(0.0005, 0.003, count)
    limits = random.choice([50e6, 75e6, 100e6], count)
    deviations = limits * np.sqrt(chances * (1 - chances))
    premiums = limits * chances + random.uniform(0.2, 0.5, count) * deviations
    table = {
        "contract": numbered("RL", count),
        "region": np.resize(_TRIGGERS, count),
        "limit": limits.astype(np.int64),
        "premium": premiums.round(-3).astype(np.int64),
    }
    remote = _remote_losses(chances, limits, scenarios, random)
    return reinsurance_book(
        np.hstack([ordinary.losses.drop(columns="year"), remote]),
        pd.concat(
            [ordinary.contracts, *([pd.DataFrame(table)] if count else [])], ignore_index=True
        ),
        partial(_more_years, ordinary.draw, chances, limits),
    )


def _remote_losses(
    chances: Floats, limits: Floats, years: int, random: np.random.Generator
) -> Floats:
    """A year that hits one layer hits every likelier layer on its trigger."""
    rarity = random.random((years, len(_TRIGGERS)))
    return limits * (rarity[:, np.arange(chances.size) % len(_TRIGGERS)] < chances)


def _more_years(
    ordinary: DrawLosses, chances: Floats, limits: Floats, years: int, random: np.random.Generator
) -> Floats:
    return np.hstack([ordinary(years, random), _remote_losses(chances, limits, years, random)])
