"""Dense stock returns over a month, driven by a market factor and by ten sectors."""

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.generators.book import SyntheticBook, numbered
from bnc.model.quantities import Constraint, Minimize

# With the sizes that they have in Huang and Subramanian's Table 2.
_SECTORS = {
    "Discretionary": 80, "Staples": 41, "Energy": 39, "Financials": 84, "Health": 54,
    "Industrials": 58, "Technology": 74, "Materials": 28, "Telecoms": 9, "Utilities": 33,
}  # fmt: skip
_MARKET_JUMPS, _OWN_JUMPS = 0.03, 0.05  # expected in a month


def market_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    """Lognormal returns, for the least 95% CVaR."""
    sectors = _sectors(contracts)
    return _book(_diffusion(scenarios, sectors, random), sectors, Minimize("cvar", confidence=0.95))


def merton_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    """Merton's jump diffusion, with jumps that all stocks share and jumps of their own."""
    sectors = _sectors(contracts)
    log_returns = _diffusion(scenarios, sectors, random)
    shared = random.poisson(_MARKET_JUMPS, scenarios)
    for column in log_returns.T:
        jumps = random.binomial(shared, 0.7) + random.poisson(_OWN_JUMPS, scenarios)
        mean, deviation = random.uniform(-0.25, -0.1), random.uniform(0.02, 0.08)
        column += mean * (jumps - 0.7 * _MARKET_JUMPS - _OWN_JUMPS)
        column += deviation * np.sqrt(jumps) * random.standard_normal(scenarios)
    return _book(log_returns, sectors, Minimize("var", confidence=0.95))


def _sectors(contracts: int) -> Ints:
    ends = np.cumsum(list(_SECTORS.values()))
    return np.searchsorted(ends, (np.arange(contracts) + 0.5) * ends[-1] / contracts)


def _diffusion(scenarios: int, sectors: Ints, random: np.random.Generator) -> Floats:
    count = sectors.size
    market, by_sector = (
        random.standard_normal(scenarios),
        random.standard_normal((len(_SECTORS), scenarios)),
    )
    columns = random.standard_normal((count, scenarios))
    for column, sector in zip(columns, sectors, strict=True):
        beta, own = random.uniform(0.3, 1.5), random.uniform(0.03, 0.09)
        column *= own
        column += 0.04 * beta * market + random.uniform(0.02, 0.04) * by_sector[sector]
        column += 0.006 * beta + random.normal(0, 0.006)
    return columns.T


def _book(log_returns: Floats, sectors: Ints, objective: Minimize) -> SyntheticBook:
    losses, names = np.expm1(log_returns, out=log_returns), numbered("S", sectors.size)
    losses.round(6, out=losses)
    table = {
        "contract": names,
        "sector": np.array(list(_SECTORS))[sectors],
        "return": losses.mean(axis=0).round(8),
    }
    losses *= -1
    return SyntheticBook(
        pd.DataFrame(losses, columns=names, copy=False),
        pd.DataFrame(table),
        objective,
        (Constraint("share", min=1, max=1),),
    )
