"""Kernels that compile in a moment. A child process imports them from here."""

from typing import NamedTuple

import numpy as np

from bnc.kernels.blocks import add_blocks, combine, sum_squares
from bnc.kernels.jit import kernel
from bnc.kernels.sums import add_term


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray


class Outer(NamedTuple):
    count: int
    inner: Inner
    pair: tuple


@kernel
def successor(number):
    return number + 1


@kernel
def weighted_sum(outer, factor):
    total, table = 0.0, outer.inner.table
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            total += (i + 1) * table[i, j]
    if factor < 0:
        raise ValueError
    return total * factor + outer.pair[1], outer.count + outer.pair[0], not outer.inner.flag


@kernel
def rounded_by(small, large):
    """Reassociation would make `small` of both."""
    return (small + large) - large, add_term(small + large, -large)


@kernel
def product_error(left, right, product):
    """0 for the rounded product, unless the multiplication is fused with the subtraction."""
    return left * right - product


@kernel
def vector_loops(results, matrix, picks, factors, count, start, stop):
    combine(results[0], matrix, picks, factors, count, start, stop)
    sum_squares(results[1], matrix, picks, count, start, stop)
    add_blocks(results[2], factors[0], matrix[0], stop)
