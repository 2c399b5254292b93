"""A SciPy sparse matrix with a row for each scenario and a column for each contract."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bnc.errors import InputError
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.scenarios import Origin, Scenarios
from bnc.inputs.tables.table import LARGEST_NUMBER, Table
from bnc.inputs.tables.wide_table import checked_probabilities
from bnc.matrices import summed


def sparse_scenarios(matrix: Any, probabilities: Any, names: Sequence[str]) -> Scenarios:
    """Its columns take `names` in order if there is one for each, and else "0", "1", ..."""
    if matrix.ndim != 2 or 0 in matrix.shape or matrix.dtype.kind not in "iuf":
        raise InputError(
            f"losses is a sparse {matrix.dtype} array of shape {matrix.shape}. Give real numbers, "
            "with a row for each scenario and a column for each contract."
        )
    size_limits.SCENARIOS.check(matrix.shape[0], "losses")
    size_limits.CONTRACTS.check(matrix.shape[1], "losses")
    size_limits.check_table(matrix.shape, matrix.nnz, "losses")
    entries = matrix.tocoo()
    values = entries.data.astype(np.float64, copy=False)
    if (bad := ~(np.abs(values) < LARGEST_NUMBER)).any():
        place = entries.row[bad.argmax()], entries.col[bad.argmax()]
        raise InputError(
            f"losses[{place[0]}, {place[1]}] is {values[bad][0]}. Write a finite number."
        )
    numbered = [str(j) for j in range(matrix.shape[1])]
    names = numbered if len(names) != len(numbered) or set(names) == set(numbered) else names
    rows = Table(pd.DataFrame(index=pd.RangeIndex(matrix.shape[0])), "losses")
    return Scenarios(
        summed(entries.row, entries.col, values, matrix.shape),
        tuple(names),
        checked_probabilities(rows, None, probabilities),
        "losses",
        origin=Origin("sparse matrix"),
    )
