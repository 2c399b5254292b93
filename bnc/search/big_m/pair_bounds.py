"""Bounds from single rows and from pairs, on threads and within the time limit.

Each function only tightens bounds that are already valid, so it may stop at any point.
"""

from collections.abc import Callable

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.box_lp import Polytope, maximise_rows, new_box_lp
from bnc.kernels.pairs import Pairs, keep_smallest, new_pair_scan, tighten_by_pairs
from bnc.kernels.parallel import run_in_chunks
from bnc.runtime.run import Run


def loss_range(
    run: Run, losses: Floats, known: tuple[Floats, Floats], region: Polytope
) -> tuple[Floats, Floats]:
    """Bound each row of `losses` over `region` from below and above, within the `known` bounds."""
    least, most = (bounds.copy() for bounds in known)

    def new_worker() -> Callable[[slice], None]:
        lp = new_box_lp(region)

        def work(part: slice) -> None:
            rows = np.ascontiguousarray(losses[part])
            bounds = np.empty(len(rows))
            maximise_rows(lp, rows, 1.0, bounds)
            most[part] = np.minimum(most[part], bounds)
            maximise_rows(lp, rows, -1.0, bounds)
            least[part] = np.maximum(least[part], -bounds)

        return work

    if len(region.rows):
        run_in_chunks(new_worker, len(least), run.threads, run.clock.should_stop)
    return least, most


def heaviest_first(rows: Ints, least: Floats, most: Floats) -> Ints:
    """Sort `rows` by the middle of their range of losses, largest first."""
    return rows[np.argsort(-(least + most)[rows], kind="stable")]


def one_for_each_scenario(var_risk: ScaledVaR, rows: Ints) -> Ints:
    """Keep the first of `rows` from each possible scenario, as a mass may count only once."""
    rows = rows[var_risk.row_masses[rows] > 0]
    _, firsts = np.unique(var_risk.scenario_of[rows], return_index=True)
    return rows[np.sort(firsts)]


def tighten(run: Run, pairs: Pairs, region: Polytope, pivots: Ints, tight_big_m: Floats) -> None:
    """Lower the given bounds in place for the rows `pivots`."""

    def new_worker() -> Callable[[slice], None]:
        scan = new_pair_scan(pairs, region)
        return lambda part: tighten_by_pairs(pairs, scan, pivots[part].copy(), tight_big_m)

    run_in_chunks(new_worker, pivots.size, run.threads, run.clock.should_stop)


class RelativeExcess:
    """Computes the relative excessive losses d_ij = max (L_i − L_j)·x over X.

    For each i it finds only the smallest, up to the one that passes the budget.
    """

    def __init__(self, run: Run, var_risk: ScaledVaR) -> None:
        self._run = run
        self._var_risk = var_risk
        self._region = run.scaled.variables.outer
        least, most = loss_range(run, var_risk.losses, var_risk.box_range, self._region)
        self._rows = heaviest_first(np.arange(least.size), least, most)
        partners = one_for_each_scenario(var_risk, self._rows)
        self._pairs = Pairs(
            losses=var_risk.losses,
            masses=var_risk.row_masses,
            budget=var_risk.tail.budget,
            partners=partners,
            least=least,
            relative=True,
            target=0.0,
        )
        self._scan = new_pair_scan(self._pairs, self._region)
        self._smallest: dict[int, tuple[Ints, Floats]] = {}

    def tight_big_m(self, tight_big_m: Floats) -> Floats:
        """Return the tight big-Ms (7): upper bounds on L_i x − z, no larger than those given.

        A negative one only says that the row never reaches the VaR.
        """
        tight_big_m = tight_big_m.copy()
        # The lightest rows are dropped soonest, so they come first if time is short.
        tighten(self._run, self._pairs, self._region, self._rows[::-1], tight_big_m)
        return tight_big_m

    def smallest(self, pivot: int) -> tuple[Ints, Floats]:
        """Return scenarios and their d_ij, ascending, up to the first that passes the budget."""
        if pivot not in self._smallest:
            _, size = keep_smallest(self._pairs, self._scan, pivot, np.inf, -np.inf)
            heap = self._scan.smallest
            # The top of the heap is the one that passes the budget, so it stays last in a tie.
            order = np.argsort(heap.keys[:size], kind="stable")[::-1]
            self._smallest[pivot] = self._var_risk.scenario_of[heap.items[order]], -heap.keys[order]
        return self._smallest[pivot]
