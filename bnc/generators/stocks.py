"""Dense stock returns over a month, driven by a market factor and by ten sectors."""

from dataclasses import dataclass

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
# expected in a month
_MARKET_JUMPS = 0.03
_OWN_JUMPS = 0.05


@dataclass(frozen=True, eq=False)
class _Stocks:
    """How the stocks of one book behave."""

    sectors: Ints
    exposures: Floats  # (stocks, 4): beta, own deviation, loading on the sector, excess drift
    jump_sizes: list[tuple[float, float]]  # each stock's mean and deviation, if stocks jump

    def diffusion(self, noise: tuple[Floats, Floats, Floats]) -> Floats:
        """(scenarios, stocks) log returns, in the memory of the stocks' own noise."""
        market, by_sector, columns = noise
        for column, sector, exposure in zip(columns, self.sectors, self.exposures, strict=True):
            beta, own, loading, drift = exposure
            column *= own
            column += 0.04 * beta * market + loading * by_sector[sector]
            column += 0.006 * beta + drift
        return columns.T

    def more_years(self, scenarios: int, random: np.random.Generator) -> Floats:
        log_returns = self.diffusion(_noise(scenarios, self.sectors.size, random))
        shared = random.poisson(_MARKET_JUMPS, scenarios)
        for column, sizes in zip(log_returns.T, self.jump_sizes, strict=False):
            _add_jumps(column, _jump_counts(shared, random), sizes, random)
        return _as_losses(log_returns)


def market_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    """Lognormal returns, for the least 95% CVaR."""
    noise = _noise(scenarios, contracts, random)
    stocks = _stocks(contracts, random)
    return _book(stocks.diffusion(noise), stocks, Minimize("cvar", confidence=0.95))


def merton_book(scenarios: int, contracts: int, random: np.random.Generator) -> SyntheticBook:
    """Merton's jump diffusion, with jumps that all stocks share and jumps of their own."""
    noise = _noise(scenarios, contracts, random)
    stocks = _stocks(contracts, random)
    log_returns = stocks.diffusion(noise)
    shared = random.poisson(_MARKET_JUMPS, scenarios)
    for column in log_returns.T:
        jumps = _jump_counts(shared, random)
        stocks.jump_sizes.append((random.uniform(-0.25, -0.1), random.uniform(0.02, 0.08)))
        _add_jumps(column, jumps, stocks.jump_sizes[-1], random)
    return _book(log_returns, stocks, Minimize("var", confidence=0.95))


def _noise(
    scenarios: int, stocks: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Standard normal draws for the market, for each sector and for each stock."""
    return (
        random.standard_normal(scenarios),
        random.standard_normal((len(_SECTORS), scenarios)),
        random.standard_normal((stocks, scenarios)),
    )


def _stocks(count: int, random: np.random.Generator) -> _Stocks:
    ends = np.cumsum(list(_SECTORS.values()))
    sectors = np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)
    ranges = (0.3, 1.5), (0.03, 0.09), (0.02, 0.04)
    exposures = [[*(random.uniform(*r) for r in ranges), random.normal(0, 0.006)] for _ in sectors]
    return _Stocks(sectors, np.array(exposures), [])


def _jump_counts(shared: Ints, random: np.random.Generator) -> Ints:
    return random.binomial(shared, 0.7) + random.poisson(_OWN_JUMPS, shared.size)


def _add_jumps(
    log_returns: Floats, jumps: Ints, sizes: tuple[float, float], random: np.random.Generator
) -> None:
    mean, deviation = sizes
    log_returns += mean * (jumps - 0.7 * _MARKET_JUMPS - _OWN_JUMPS)
    log_returns += deviation * np.sqrt(jumps) * random.standard_normal(jumps.size)


def _as_losses(log_returns: Floats) -> Floats:
    """In place, as the table may be large."""
    losses = np.expm1(log_returns, out=log_returns)
    losses.round(6, out=losses)
    losses *= -1
    return losses


def _book(log_returns: Floats, stocks: _Stocks, objective: Minimize) -> SyntheticBook:
    losses = _as_losses(log_returns)
    names = numbered("S", stocks.sectors.size)
    table = {
        "contract": names,
        "sector": np.array(list(_SECTORS))[stocks.sectors],
        "return": (0.0 - losses.mean(axis=0)).round(8),
    }
    return SyntheticBook(
        pd.DataFrame(losses, columns=names, copy=False),
        pd.DataFrame(table),
        objective,
        (Constraint("share", min=1, max=1),),
        stocks.more_years,
    )
