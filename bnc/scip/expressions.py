"""Linear expressions for SCIP, and the tolerances that it works to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import Expr
from pyscipopt.scip import Term

from bnc.arrays import Floats


def linear(coefficients: Floats, variables: Sequence[Any]) -> Any:
    """Σ coefficient · variable, without the cost of PySCIPOpt's operators.

    Variables beyond the coefficients are left out.
    """
    used = np.flatnonzero(coefficients)
    pairs = zip(used.tolist(), coefficients[used].tolist(), strict=True)
    return Expr({Term(variables[j]): value for j, value in pairs})


@dataclass(frozen=True, eq=False)
class Columns:
    """A SCIP model with the variables that every risk's rows refer to."""

    model: Any
    x: list[Any]
    z: Any  # the objective, in units of `z_unit`
    z_unit: float


@dataclass(frozen=True, eq=False)
class ScipRow:
    """least ≤ Σ coefficient · variable ≤ most, before it becomes a constraint or a cut."""

    variables: list[Any]
    coefficients: Floats
    least: float
    most: float

    def constraint(self) -> Any:
        return self.least <= (linear(self.coefficients, self.variables) <= self.most)
