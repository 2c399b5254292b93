"""The default method on every core, beside other solvers, on books that a clone can draw."""

from benchmarks.baselines import PEER_SECONDS, PEERS, peers
from benchmarks.common import Table, drawn, measured, outcome

BOOKS = ["cat-2000-1", *(f"cat-{years}-{seed}" for years in (5000, 10_000) for seed in (1, 2, 3))]
BOOKS += ["cat-20000-1", "sparse-2000-1", "sparse-5000-1", "heavy-10000-1", "sp500-500"]
TIME_LIMIT = 60


def main() -> None:
    table = Table("book", "bnc", "MB", *PEERS)
    for name in BOOKS:
        result, peak = measured(drawn, name, TIME_LIMIT)
        # One size is small enough for the others to finish, given a while.
        limit = 6 * PEER_SECONDS if name == "cat-5000-1" else PEER_SECONDS
        others = peers(drawn(name), limit) if name.endswith(("-1", "-500")) else [""] * len(PEERS)
        table.add(name, outcome(result), f"{peak:.0f}", *others)
