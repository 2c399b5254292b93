"""What a generator returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.model.problem import Problem
from bnc.model.quantities import Constraint, Minimize


@dataclass(frozen=True, eq=False)
class SyntheticBook:
    """A drawn book: its two tables, and the objective and constraints that suit its kind."""

    losses: pd.DataFrame
    contracts: pd.DataFrame
    objective: Minimize
    constraints: tuple[Constraint, ...]
    title: str = ""

    def problem(self) -> Problem:
        return Problem(
            self.losses, self.contracts, objective=self.objective, constraints=self.constraints
        )


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{max(2, len(str(count)))}}" for number in range(1, count + 1)]


def reinsurance_book(losses: Floats, contracts: pd.DataFrame) -> SyntheticBook:
    """Whole amounts by year, for the least 99.5% VaR at half of the premium."""
    years = pd.DataFrame(np.rint(losses).astype(np.int64), columns=list(contracts["contract"]))
    years.insert(0, "year", np.arange(1, len(losses) + 1))
    return SyntheticBook(
        years, contracts, Minimize("var", confidence=0.995), (Constraint("premium", min="50%"),)
    )


def priced(losses: Floats, random: np.random.Generator) -> Floats:
    """Premiums: the mean of `losses` plus a load on their deviation, varying by contract."""
    loads = random.uniform(0.2, 0.5, losses.shape[1])
    premiums: Floats = losses.mean(axis=0) + loads * losses.std(axis=0)
    return np.maximum(premiums.round(-3), 1000.0)
