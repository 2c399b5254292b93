"""Settings that shape a search and never its answer. Tests and experiments may change them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How a search spends its effort. Work is counted in the kernel's units, and not in seconds.

    Attributes:
        uses_heuristics: False makes the proof find every portfolio itself.
        subtree_work: For one call of the kernel. It takes about 50 ms, which is long beside a SCIP
            node and short beside a person's patience.
        usual_speed: The work a second on one thread, until it is measured.
        quick_proof_work: With a short tail, so much goes to the proof before any to a bound.
        bound_share: The anytime bound's work over the proof's. None: as the forecast suggests.
        blocks: Into how many a VaR's scenarios are split. None: by the length of its tail.
        work_before_two_rotations: Where the tail is worth just two blocks, one plain search is
            tried for so long first.
        fewest_rows_for_pairs: The search tightens its own big-Ms, so screening by pairs pays only
            where most rows can never exceed: beyond so many rows,
        rows_per_exceedance_for_pairs: and so many for each scenario that may exceed.
        most_rows_in_scip: A y for each row of a longer table waits until a node needs SCIP's LP.
        most_dense_contracts: A sparse table with more, and with a tail that is longer than
        longest_dense_tail: so many scenarios, is never held in full.
        most_smoothed_cells: On a larger table, a smoothed risk reads only the rows near its tail.
        folds: How many `recommend` tests on. A large table gets at most 5.
        fitting_patience: So many trials in a row may fail in the search of one fold,
        fitting_patience_under_a_limit: and so many under a limit, where each takes twice as long.
        most_exact_variables: For the search in rational arithmetic.
        most_variables_for_sqp: With more, the method of multipliers descends on a smooth risk.
        log_rows: The room for a proof's steps between two returns from the kernel.
        spooled_bytes: Beyond this, a proof's steps wait on disk.
    """

    uses_heuristics: bool = True
    subtree_work: float = 3e8
    usual_speed: float = 3.5e9
    quick_proof_work: float = 5e9
    bound_share: float | None = None
    blocks: int | None = None
    work_before_two_rotations: float = 1e10
    fewest_rows_for_pairs: int = 2500
    rows_per_exceedance_for_pairs: int = 100
    most_rows_in_scip: int = 4000
    most_dense_contracts: int = 500
    longest_dense_tail: int = 100
    most_smoothed_cells: int = 4_000_000
    folds: int = 10
    fitting_patience: int = 60
    fitting_patience_under_a_limit: int = 25
    most_exact_variables: int = 40
    most_variables_for_sqp: int = 250
    log_rows: int = 2**18
    spooled_bytes: int = 2**26


_in_force = [Tuning()]


def tuning() -> Tuning:
    """The settings in force, for every thread of this process."""
    return _in_force[-1]


@contextmanager
def tuned(**changes: Any) -> Iterator[None]:
    """Change some of the settings for the length of a block."""
    _in_force.append(replace(tuning(), **changes))
    try:
        yield
    finally:
        _in_force.pop()
