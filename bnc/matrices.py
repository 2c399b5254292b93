"""Tables of losses, which are NumPy arrays or, if large and mostly zeros, SciPy's CSR arrays.

Nothing here calls BLAS, whose idle threads would spin on the cores that the search needs.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from bnc.arrays import Flags, Floats, Ints

Matrix: TypeAlias = Any
"""(rows, columns), dense or sparse. Both take `matrix[rows]`, `.shape` and `vector @ matrix`."""

LARGEST_DENSE = 25_000_000
"""Cells. A larger table is kept sparse, unless too much of it is filled."""

_MOST_FILLED = 0.25
_BATCH = 2**16  # entries; their positions stay in the cache
_BLOCK_CELLS = 2**22


def is_sparse(matrix: object) -> bool:
    """Whether it is one of SciPy's sparse arrays or matrices, without importing SciPy."""
    return type(matrix).__module__.startswith("scipy.sparse")


def is_better_sparse(shape: tuple[int, int], entries: int) -> bool:
    cells = shape[0] * shape[1]
    return cells > LARGEST_DENSE and entries < _MOST_FILLED * cells


def cells_of(matrix: Matrix) -> int:
    return int(matrix.shape[0]) * int(matrix.shape[1])


def summed(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Matrix:
    """A matrix with the sum of the values for each row and column."""
    if is_better_sparse(shape, values.size):
        from scipy.sparse import csr_array

        places = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
        matrix = csr_array((values, places), shape=shape)
        matrix.eliminate_zeros()
        return matrix
    sums = np.zeros(shape[0] * shape[1])
    for start in range(0, values.size, _BATCH):
        part = slice(start, start + _BATCH)
        cells = np.multiply(rows[part], shape[1], dtype=np.int64) + columns[part]
        np.add.at(sums, cells, values[part])
    return sums.reshape(shape)


def entries_of(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and values of the cells that are not 0, row by row."""
    if is_sparse(matrix):
        entries = matrix.tocoo()
        return entries.row, entries.col, entries.data
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if is_sparse(matrix) else matrix


def dense_blocks(matrix: Matrix) -> Iterator[Floats]:
    """The rows in order, a few at a time."""
    rows = max(_BLOCK_CELLS // max(matrix.shape[1], 1), 1)
    return (dense(matrix[start : start + rows]) for start in range(0, matrix.shape[0], rows))


def columns_of(matrix: Matrix, chosen: Ints) -> Iterator[Floats]:
    """The `chosen` columns in turn, each as a dense vector."""
    if not is_sparse(matrix):
        return (matrix[:, j] for j in chosen)
    by_column = matrix.T.tocsr() if chosen.size else matrix
    return (by_column[j : j + 1].toarray()[0] for j in chosen)


def column_ranges(matrix: Matrix) -> tuple[Floats, Floats]:
    """Bounds on the values of each column. Those of a sparse one always hold 0."""
    if not is_sparse(matrix):
        return matrix.min(axis=0), matrix.max(axis=0)
    least = np.zeros(matrix.shape[1])
    most = np.zeros(matrix.shape[1])
    np.minimum.at(least, matrix.indices, matrix.data)
    np.maximum.at(most, matrix.indices, matrix.data)
    return least, most


def product(matrix: Matrix, vector: Floats) -> Floats:
    """matrix · vector"""
    return matrix @ vector if is_sparse(matrix) else np.einsum("ij,j->i", matrix, vector)


def combination(matrix: Matrix, rows: Ints, factors: Floats) -> Floats:
    """The sum of these rows, each times its factor."""
    chosen = matrix[rows]
    return factors @ chosen if is_sparse(matrix) else np.einsum("i,ij->j", factors, chosen)


def scaled_columns(matrix: Matrix, factors: Floats | Flags) -> Matrix:
    """A copy with each column times its factor."""
    if not is_sparse(matrix):
        return matrix * factors
    scaled = matrix.copy()
    scaled.data *= factors[scaled.indices]
    return scaled


def difference(matrix: Matrix, other: Matrix) -> Matrix:
    """Sparse only if both are."""
    if is_sparse(matrix) and is_sparse(other):
        return matrix - other
    return dense(matrix) - dense(other)
