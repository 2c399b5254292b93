"""Vector operations that do not allocate."""

from typing import Any

from numpy.typing import NDArray

from bnc.arrays import Floats
from bnc.kernels.jit import kernel
from bnc.kernels.sums import add_product


@kernel
def dot(left: Floats, right: Floats) -> float:
    """Return left·right. Its terms may be added in any order."""
    total = 0.0
    for j in range(left.size):
        total = add_product(total, left[j], right[j])
    return total


@kernel
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    """Add a multiple of one vector to another: target += factor · source."""
    for j in range(target.size):
        target[j] += factor * source[j]


@kernel
def assign(target: NDArray[Any], source: NDArray[Any]) -> None:
    """Fill `target` from the start of `source`, which may be longer."""
    for j in range(target.size):
        target[j] = source[j]


@kernel
def clear(target: Floats) -> None:
    """Fill `target` with zeros."""
    for j in range(target.size):
        target[j] = 0.0


@kernel
def multiply(matrix: Floats, vector: Floats, product: Floats) -> None:
    """Compute product = matrix · vector on one thread, where BLAS would take them all."""
    for i in range(product.size):
        product[i] = dot(matrix[i], vector)
