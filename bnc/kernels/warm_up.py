"""Compile or load kernels ahead of a solve, all at once, so that no time limit pays for it."""

from enum import Flag, auto
from functools import cache, partial
from pathlib import Path as FilePath
from typing import Any, cast

import numpy as np

from bnc.errors import InputError
from bnc.kernels import simplex_search, subtree
from bnc.kernels.balancing import count_together, improve_blocks
from bnc.kernels.box_lp import Polytope, maximise, maximise_rows, new_box_lp
from bnc.kernels.decisions import Path, backtrack, integer_code, integer_decision
from bnc.kernels.hinge_basis import refresh
from bnc.kernels.hinge_dual import set_multipliers
from bnc.kernels.hinge_lp import new_hinge_lp
from bnc.kernels.hinge_simplex import solve
from bnc.kernels.jit import Kernel
from bnc.kernels.loading import load, save
from bnc.kernels.mixing import most_violated_mixing
from bnc.kernels.native.signatures import Call, Signature
from bnc.kernels.node_lp import FeasibilityProblem, NodeParams, new_node
from bnc.kernels.pairs import Pairs, keep_smallest, new_pair_scan, tighten_by_pairs
from bnc.kernels.portfolio_walk import Walk, sample_exceedances
from bnc.kernels.proof_log import Steps, mark_used
from bnc.kernels.ramps import ramp_sums
from bnc.kernels.simplex_cells import Cells
from bnc.kernels.smooth_quantile import combine_rows, smooth_quantile
from bnc.kernels.tail_mean import new_tail_scan, tail_mean
from bnc.kernels.vectors import multiply


class Kernels(Flag):
    """The groups of kernels that a solve may need."""

    COMMON = auto()
    VAR = auto()  # big-Ms and approximations
    MIXING = auto()  # for methods whose tree is SCIP's
    SUBTREE = auto()  # the fast path
    SIMPLICES = auto()
    PROOF = auto()
    ALL = COMMON | VAR | MIXING | SUBTREE | SIMPLICES | PROOF


@cache
def warm_up(groups: Kernels = Kernels.ALL) -> None:
    """Make these groups of kernels ready to call."""
    load(_calls(groups))


def compile_kernels() -> FilePath:
    """Compile the numerical kernels of every method, so that no later solve has to.

    Call it when you build an image. Kernels that are compiled already are not compiled again.

    Returns:
        The folder that holds them. The environment variable `NUMBA_CACHE_DIR` sets its parent.

    Raises:
        InputError: If no folder can be written to.
    """
    folder = save(_calls(Kernels.ALL))
    if folder is None:
        raise InputError("the kernels cannot be saved. Set NUMBA_CACHE_DIR to a writable folder.")
    return folder


def signatures(groups: Kernels) -> list[Signature]:
    return [call.signature for call in _calls(groups)]


def _calls(groups: Kernels) -> list[Call]:
    calls = [
        call for group, listed in _example_calls().items() if group in groups for call in listed
    ]
    return [Call(cast(Kernel, call.func).function, call.args) for call in calls]


def _example_calls() -> dict[Kernels, list[partial[Any]]]:
    """Each kernel that Python calls, with arguments of the types that it will see. None is run."""
    one = np.ones(1)
    matrix = np.ones((1, 1))
    index = np.zeros(1, dtype=np.int64)
    polytope = Polytope(0 * one, one, matrix, 0 * one, one)
    pairs = Pairs(matrix, one, 0.0, index, 0 * one, True, 0.0)
    problem = FeasibilityProblem(
        index, index, index, one, index, one, index, index[None], one, index, one, one > 0
    )
    path = Path(index, index, index)
    lp = new_hinge_lp(matrix, one, 0 * one, one)
    node = new_node(problem, lp, NodeParams(1, 1))
    stack = subtree.new_stack(problem, lp)
    cells = Cells(np.ones((1, 1, 1)), matrix, one, index, one, one, one, one, index, one)
    columns = simplex_search.VertexColumns(1, 1, index, one)
    return {
        Kernels.COMMON: [
            partial(multiply, matrix, one, one),
            partial(combine_rows, matrix, one, one),
            partial(maximise, new_box_lp(polytope)),
            partial(maximise_rows, new_box_lp(polytope), matrix, 1.0, one),
            partial(refresh, lp),
            partial(solve, lp, 1),
            partial(set_multipliers, lp),
            partial(tail_mean, new_tail_scan(matrix, None, one), one, one),
            partial(integer_code, 0, 1, 0, True),
            partial(integer_decision, 0, 0, 1),
            partial(backtrack, path),
        ],
        Kernels.VAR: [
            partial(tighten_by_pairs, pairs, new_pair_scan(pairs, polytope), index, one),
            partial(smooth_quantile, one, one, (0.1, 1.0), 0.0, one),
            partial(ramp_sums, one, one, 0.0, 1.0, one),
        ],
        Kernels.MIXING: [
            partial(keep_smallest, pairs, new_pair_scan(pairs, polytope), 0, 1.0, 0.0),
            partial(most_violated_mixing, one, one, one),
        ],
        Kernels.SUBTREE: [
            partial(subtree.search_subtree, problem, lp, node, stack, path),
            partial(
                sample_exceedances,
                Walk(matrix, one, one, one, one, index),
                polytope,
                1.0,
                1,
                index[None],
            ),
            partial(count_together, index[None], one, matrix),
            partial(improve_blocks, matrix, matrix, index),
        ],
        Kernels.PROOF: [
            partial(mark_used, Steps(index[None], one, index, index, one), index[None], 0, one > 0),
        ],
        Kernels.SIMPLICES: [
            partial(simplex_search.search_subtree, cells, columns, path),
            partial(simplex_search.edge_of, 0, 0, 1),
        ],
    }
