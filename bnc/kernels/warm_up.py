"""Compile or load kernels ahead of a solve, all at once, so that no time limit pays for it."""

from enum import Flag, auto
from functools import cache, partial
from pathlib import Path as FilePath
from typing import Any, cast

import numpy as np

from bnc.errors import InputError
from bnc.kernels import simplex_search, subtree
from bnc.kernels.balancing import gram_matrix, improve_blocks
from bnc.kernels.box_lp import Polytope, maximise, maximise_rows, new_box_lp
from bnc.kernels.decisions import Path, backtrack, integer_code, integer_decision
from bnc.kernels.hinge_basis import factorise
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
    """List the kernels of these groups, each with the types that it is compiled for."""
    return [call.signature for call in _calls(groups)]


def _calls(groups: Kernels) -> list[Call]:
    calls = []
    for group, examples in _example_calls().items():
        if group in groups:
            calls += [Call(cast(Kernel, call.func).function, call.args) for call in examples]
    return calls


def _example_calls() -> dict[Kernels, list[partial[Any]]]:
    """List each kernel that Python calls, with arguments of the types that it will see.

    None of them is run, so only the types matter, and not the values.
    """
    floats = np.ones(1)
    matrix = np.ones((1, 1))
    ints = np.zeros(1, dtype=np.int64)
    int_matrix = np.zeros((1, 1), dtype=np.int64)
    flags = np.ones(1, dtype=np.bool_)
    polytope = Polytope(floats, floats, matrix, floats, floats)
    pairs = Pairs(matrix, floats, 0.0, ints, floats, True, 0.0)
    problem = FeasibilityProblem(
        ints, ints, ints, floats, ints, floats, ints, int_matrix, floats, ints, floats, flags
    )
    path = Path(ints, ints, ints)
    lp = new_hinge_lp(matrix, floats, floats, floats)
    node = new_node(problem, lp, NodeParams(1, 1))
    stack = subtree.new_stack(problem, lp)
    cells = Cells(
        np.ones((1, 1, 1)), matrix, floats, ints, floats, floats, floats, floats, ints, floats
    )
    columns = simplex_search.VertexColumns(1, 1, ints, floats)
    walk = Walk(matrix, floats, floats, floats, floats, ints)
    steps = Steps(int_matrix, floats, ints, ints, floats)
    return {
        Kernels.COMMON: [
            partial(multiply, matrix, floats, floats),
            partial(combine_rows, matrix, floats, floats),
            partial(maximise, new_box_lp(polytope)),
            partial(maximise_rows, new_box_lp(polytope), matrix, 1.0, floats),
            partial(factorise, lp),
            partial(solve, lp, 1),
            partial(set_multipliers, lp),
            partial(tail_mean, new_tail_scan(matrix, None, floats), floats, floats),
            partial(integer_code, 0, 1, 0, True),
            partial(integer_decision, 0, 0, 1),
            partial(backtrack, path),
        ],
        Kernels.VAR: [
            partial(tighten_by_pairs, pairs, new_pair_scan(pairs, polytope), ints, floats),
            partial(smooth_quantile, floats, floats, (0.1, 1.0), 0.0, floats),
            partial(ramp_sums, floats, floats, 0.0, 1.0, floats),
        ],
        Kernels.MIXING: [
            partial(keep_smallest, pairs, new_pair_scan(pairs, polytope), 0, 1.0, 0.0),
            partial(most_violated_mixing, floats, floats, floats),
        ],
        Kernels.SUBTREE: [
            partial(subtree.search_subtree, problem, lp, node, stack, path),
            partial(sample_exceedances, walk, polytope, 1.0, 1, int_matrix),
            partial(gram_matrix, int_matrix, floats, matrix),
            partial(improve_blocks, matrix, matrix, ints),
        ],
        Kernels.PROOF: [
            partial(mark_used, steps, int_matrix, 0, flags),
        ],
        Kernels.SIMPLICES: [
            partial(simplex_search.search_subtree, cells, columns, path),
            partial(simplex_search.edge_of, 0, 0, 1),
        ],
    }
