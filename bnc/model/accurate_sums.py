"""Sums of products in twice the usual precision, for those whose terms all but cancel."""

import numpy as np

from bnc.arrays import Floats

_SPLITTER = 2.0**27 + 1  # cuts a float into two halves, whose products are exact


def accurate_product(rows: Floats, vector: Floats) -> Floats:
    """rows · vector. The rounding error of each product and each addition is found and added."""
    terms = rows * vector
    row_high, row_low = _halves(rows)
    high, low = _halves(vector)
    lost = ((row_high * high - terms) + row_high * low + row_low * high) + row_low * low
    errors: Floats = lost.sum(axis=1)
    while terms.shape[1] > 1:
        if terms.shape[1] % 2:
            terms = np.column_stack([terms, np.zeros(len(terms))])
        left, right = np.split(terms, 2, axis=1)
        terms = left + right
        from_right = terms - left
        errors += ((left - (terms - from_right)) + (right - from_right)).sum(axis=1)
    return terms[:, 0] + errors


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high
