"""A synthetic book as a `Problem`."""

from bnc.generators import registry
from bnc.model.problem import Problem


def generate(
    kind: str, scenarios: int = 5000, contracts: int | None = None, *, seed: int = 1
) -> Problem:
    """Draw a synthetic book: the problem that `bnc generate` writes, without the files.

    Args:
        kind: "cat" (layers on shared events), "sparse" (independent contracts), "heavy" (Cauchy
            tails), "merton" (stocks with jumps) or "market" (stocks in sectors).
        scenarios: How many to draw, all equally likely.
        contracts: How many. By default 25 for "cat" and "sparse", 5 for "heavy", 100 for
            "merton" and 493 for "market".
        seed: The same arguments and seed give the same book.

    Returns:
        The kind's usual problem, such as the least 99.5% VaR at half of the premium. To state
            another, pass its `losses` and `contracts` to `Problem`.

    Raises:
        InputError: If the kind is unknown, or the book would be too large.
    """
    return registry.generate(kind, scenarios, contracts, seed).problem()
