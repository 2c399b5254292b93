"""Bounds from single scenarios and from pairs, on threads and within the time limit.

Each function only tightens bounds that are already valid, so it may stop at any point.
"""

from collections.abc import Callable

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.core.run import Run
from bnc.kernels.box_lp import maximise_rows, new_box_lp
from bnc.kernels.pairs import Pairs, new_pair_scan, tighten_caps
from bnc.kernels.parallel import run_in_chunks


def loss_range(run: Run) -> tuple[Floats, Floats]:
    """Lower and upper bounds on each scenario's loss over X."""
    program = run.program
    least, most = (bounds.copy() for bounds in program.box_range)

    def new_worker() -> Callable[[slice], None]:
        lp = new_box_lp(program.region)

        def work(part: slice) -> None:
            rows = np.ascontiguousarray(program.losses[part])
            bounds = np.empty(len(rows))
            maximise_rows(lp, rows, 1.0, bounds)
            most[part] = np.minimum(most[part], bounds)
            maximise_rows(lp, rows, -1.0, bounds)
            least[part] = np.maximum(least[part], -bounds)

        return work

    if len(program.region.rows):
        run_in_chunks(new_worker, len(least), run.threads, run.clock.should_stop)
    return least, most


def heaviest_first(scenarios: Ints, least: Floats, most: Floats) -> Ints:
    return scenarios[np.argsort(-(least + most)[scenarios], kind="stable")]


def tighten(run: Run, pairs: Pairs, pivots: Ints, caps: Floats) -> None:
    """Lower `caps` in place for the scenarios `pivots`."""

    def new_worker() -> Callable[[slice], None]:
        scan = new_pair_scan(pairs, run.program.region)
        return lambda part: tighten_caps(pairs, scan, pivots[part].copy(), caps)

    run_in_chunks(new_worker, pivots.size, run.threads, run.clock.should_stop)


def relative_excess_caps(run: Run, caps: Floats) -> Floats:
    """The tight big-Ms (7): upper bounds on L_i x − z, no larger than `caps`.

    A negative one only says that the scenario never reaches the VaR.
    """
    program = run.program
    least, most = loss_range(run)
    partners = heaviest_first(program.possible, least, most)
    pairs = Pairs(
        program.losses, program.tail.masses, program.tail.budget, partners, least, True, 0.0
    )
    caps = caps.copy()
    # The lightest scenarios are dropped soonest, so they come first if time is short.
    tighten(run, pairs, partners[::-1], caps)
    return caps
