"""The additions that the compiler may reorder, so that a loop which sums is vectorised.

All other arithmetic in kernels is done as it is written. Use these only to accumulate, and only
where any order will do: the sum steers a search, or is of whole numbers, or has a margin for its
rounding such as `tolerances.ROUNDING` gives.
"""

from bnc.kernels.jit import in_any_order


@in_any_order
def add_term(total: float, term: float) -> float:
    """Return total + term. The terms of a loop may be added in any order."""
    return total + term


@in_any_order
def add_product(total: float, left: float, right: float) -> float:
    """Return total + left · right, in any order. The product may be added without rounding."""
    return total + left * right
