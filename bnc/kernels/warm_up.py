"""Compile or load every kernel ahead of time, so that no time limit pays for it."""

import logging
from functools import cache

import numpy as np
from numba.core import event

from bnc.kernels import subtree
from bnc.kernels.box_lp import Polytope, maximise_rows, new_box_lp
from bnc.kernels.hinge_lp import new_hinge_lp
from bnc.kernels.hinge_simplex import minimise
from bnc.kernels.jit import cache_folder
from bnc.kernels.pairs import Pairs, new_pair_scan, tighten_caps
from bnc.kernels.vectors import multiply

logger = logging.getLogger(__name__)


class _Announcer(event.Listener):
    """Numba signals a compilation only when its cache has missed."""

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
    question = subtree.Question(index, index, one, 0.0, one)
    path = subtree.Path(index.copy(), index.copy(), np.zeros(4, dtype=np.int64))
    with event.install_listener("numba:compile", _Announcer()):
        multiply(matrix, one, one.copy())
        maximise_rows(new_box_lp(polytope), matrix, 1.0, one.copy())
        tighten_caps(pairs, new_pair_scan(pairs, polytope), index, one.copy())
        lp = new_hinge_lp(matrix, one, 0 * one, one)
        minimise(lp, 1)
        subtree.dive(question, lp, subtree.new_workspace(question, lp), path, 1, 1)
