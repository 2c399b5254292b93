"""Linear expressions for SCIP, and the tolerances that it works to."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import Expr
from pyscipopt.scip import Term

from bnc.arrays import Floats

FEASIBILITY = 1e-7  # any tighter, and SoPlex cannot follow SCIP's retries
SAFETY = 2e-8  # taken off every bound of SCIP's, for its tolerances


def linear(coefficients: Floats, variables: Iterable[Any]) -> Any:
    """Σ coefficient · variable, without the cost of PySCIPOpt's operators.

    Variables beyond the coefficients are left out.
    """
    pairs = zip(variables, np.asarray(coefficients).tolist(), strict=False)
    return Expr({Term(variable): value for variable, value in pairs if value})
