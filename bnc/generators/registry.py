"""Synthetic books by the name of their kind."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnc.errors import InputError, require_whole_number, suggestion
from bnc.generators.book import SyntheticBook
from bnc.generators.catastrophe import catastrophe_book
from bnc.generators.heavy import heavy_book
from bnc.generators.remote import remote_book
from bnc.generators.sparse import sparse_book
from bnc.generators.stocks import market_book, merton_book
from bnc.model.problem import Problem

Generator = Callable[[int, int, np.random.Generator], SyntheticBook]

# Each with its usual number of contracts.
_GENERATORS: dict[str, tuple[Generator, int]] = {
    "cat": (catastrophe_book, 25),
    "sparse": (sparse_book, 25),
    "remote": (remote_book, 24),
    "heavy": (heavy_book, 5),
    "merton": (merton_book, 100),
    "market": (market_book, 493),
}
_MOST_CELLS = 200_000_000
_MOST_CONTRACTS = 10_000


def generate(
    kind: str, scenarios: int = 5000, contracts: int | None = None, *, seed: int = 1
) -> Problem:
    """Draw a synthetic book: the problem that `bnc generate` writes, without the files.

    Args:
        kind: "cat" (layers on shared events), "sparse" (independent contracts), "remote" (a third
            of the layers pay very seldom), "heavy" (Cauchy tails), "merton" (stocks with jumps)
            or "market" (stocks in sectors).
        scenarios: How many to draw, all equally likely.
        contracts: How many. By default 25 for "cat" and "sparse", 24 for "remote", 5 for
            "heavy", 100 for "merton" and 493 for "market".
        seed: The same arguments and seed give the same book.

    Returns:
        The kind's usual problem, such as the least 99.5% VaR at half of the premium. To state
            another, pass its `losses` and `contracts` to `Problem`. `more_years` draws further
            years of the same book.

    Raises:
        InputError: If the kind is unknown, or the book would be too large.
    """
    return synthetic_book(kind, scenarios, contracts, seed).problem()


def synthetic_book(kind: str, scenarios: int, contracts: int | None, seed: int) -> SyntheticBook:
    """The tables behind `generate`, as they are written to files."""
    if not isinstance(kind, str) or kind not in _GENERATORS:
        raise InputError(f"unknown kind of book {kind!r}. {suggestion(kind, _GENERATORS)}")
    scenarios = require_whole_number(scenarios, "the number of scenarios", least=1)
    generator, usual = _GENERATORS[kind]
    contracts = require_whole_number(
        usual if contracts is None else contracts, "the number of contracts", least=1
    )
    require_size(scenarios, contracts, "the number of scenarios")
    random = np.random.default_rng(require_whole_number(seed, "the seed", least=0))
    title = f"Synthetic {kind} book: {scenarios:,} scenarios, {contracts:,} contracts, seed {seed}."
    return replace(generator(scenarios, contracts, random), title=title)


def require_size(scenarios: int, contracts: int, name: str) -> None:
    """Refuse a table that cannot be drawn. `name` is the argument that gave the `scenarios`."""
    require_whole_number(scenarios, name, least=1)
    if scenarios * contracts > _MOST_CELLS or contracts > _MOST_CONTRACTS:
        raise InputError(
            f"{scenarios:,} scenarios of {contracts:,} contracts are too many. Ask for at most "
            f"{_MOST_CONTRACTS:,} contracts and {_MOST_CELLS:,} cells."
        )
