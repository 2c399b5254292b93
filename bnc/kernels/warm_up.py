"""Compile or load every kernel ahead of time, so that no time limit pays for it."""

import logging
from functools import cache

import numpy as np
from numba.core import event
from numba.core.registry import cpu_target

from bnc.kernels import simplex_search, subtree
from bnc.kernels.box_lp import Polytope, maximise, maximise_rows, new_box_lp
from bnc.kernels.decisions import Path, backtrack, integer_code, integer_decision
from bnc.kernels.hinge_basis import refresh
from bnc.kernels.hinge_dual import set_multipliers
from bnc.kernels.hinge_lp import new_hinge_lp
from bnc.kernels.hinge_simplex import solve
from bnc.kernels.jit import cache_folder
from bnc.kernels.mixing import most_violated_mixing
from bnc.kernels.node_lp import FeasibilityProblem, NodeParams, new_node
from bnc.kernels.pairs import Pairs, keep_smallest, new_pair_scan, tighten_by_pairs
from bnc.kernels.ramps import ramp_sums
from bnc.kernels.simplex_cells import Cells
from bnc.kernels.smooth_quantile import combine_rows, smooth_quantile
from bnc.kernels.tail_mean import new_tail_scan, tail_mean
from bnc.kernels.vectors import multiply

logger = logging.getLogger(__name__)

# Numba puts off half of its own imports until a kernel is first called.
cpu_target.target_context.refresh()


class _Announcer(event.Listener):
    """Tells the user that kernels are compiling. Numba signals that only on a cache miss."""

    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            self.announced = True
            if cache_folder():
                later = "Later runs reuse them."
            else:
                later = "To keep them for later runs, set NUMBA_CACHE_DIR to a writable folder."
            logger.warning(
                "Compiling the numerical kernels, for some seconds. %s",
                later,
                extra={"label": "note"},
            )

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def warm_up() -> None:
    """Call each kernel that Python calls, with the types that it will see."""
    one, matrix, index = np.ones(1), np.ones((1, 1)), np.zeros(1, dtype=np.int64)
    polytope = Polytope(0 * one, one, matrix, 0 * one, one)
    pairs = Pairs(matrix, one, 0.0, index, 0 * one, True, 0.0)
    problem = FeasibilityProblem(
        index, np.arange(2), one, index, 0 * one, one, index[:0], one[:0], one[:0] > 0
    )
    path = Path(index.copy(), index.copy(), np.zeros(5, dtype=np.int64))
    with event.install_listener("numba:compile", _Announcer()):
        multiply(matrix, one, one.copy())
        maximise(new_box_lp(polytope))
        maximise_rows(new_box_lp(polytope), matrix, 1.0, one.copy())
        tighten_by_pairs(pairs, new_pair_scan(pairs, polytope), index, one.copy())
        lp = new_hinge_lp(matrix, one, 0 * one, one)
        refresh(lp)
        solve(lp, 1)
        set_multipliers(lp)
        node = new_node(problem, lp, NodeParams(1, 1))
        subtree.search_subtree(problem, lp, node, subtree.new_stack(problem, lp), path)
        keep_smallest(pairs, new_pair_scan(pairs, polytope), 0, 1.0, 0.0)
        integer_decision(integer_code(0, 1, 0, True), 0, 1)
        most_violated_mixing(one, one, one.copy())
        tail_mean(new_tail_scan(matrix, None, one), one, one.copy())
        combine_rows(matrix, one, one.copy())
        smooth_quantile(one, 2 * one, (0.1, 1.0), 0.0, one.copy())
        ramp_sums(one, one, 0.0, 1.0, one.copy())
        _warm_up_simplices()


def _warm_up_simplices() -> None:
    floats, whole = np.zeros(2), np.zeros(5, dtype=np.int64)
    cells = Cells(
        np.zeros((2, 2, 1)),
        np.zeros((3, 2)),
        floats,
        whole,
        floats,
        floats,
        floats,
        floats,
        whole,
        floats,
    )
    path = Path(whole.copy(), whole.copy(), whole.copy())
    simplex_search.search_subtree(cells, simplex_search.VertexColumns(1, 1, whole, floats), path)
    simplex_search.edge_of(0, 0, 1)
    backtrack(path)
