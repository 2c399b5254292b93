"""What a generator returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.inputs.tables.scenarios import Origin, Scenarios
from bnc.model.problem import Problem, problem_data, with_scenarios
from bnc.model.quantities import Constraint, Minimize

DrawLosses = Callable[[int, np.random.Generator], Floats]
"""Draws so many new years of one book, as (years, contracts) losses. It must pickle."""

PRICING_YEARS = 10_000
"""Premiums come from years of their own, as an underwriter's would."""

_MORE_YEARS_STREAM = 1  # keeps these draws apart from those of a book with the same seed


@dataclass(frozen=True, eq=False)
class SyntheticBook:
    """A drawn book: its two tables, and the objective and constraints that suit its kind."""

    losses: pd.DataFrame
    contracts: pd.DataFrame
    objective: Minimize
    constraints: tuple[Constraint, ...]
    draw: DrawLosses
    title: str = ""

    def problem(self) -> Problem:
        problem = Problem(
            self.losses, self.contracts, objective=self.objective, constraints=self.constraints
        )
        simulator = _Simulator(self.draw, problem.names)
        return with_scenarios(
            problem, replace(problem_data(problem).scenarios, simulator=simulator)
        )

    def more_years(self, years: int, seed: int) -> pd.DataFrame:
        """Further years, with the columns of `losses`."""
        names = tuple(self.contracts["contract"])
        losses = _Simulator(self.draw, names)(years, seed).losses
        return (
            _by_year(losses, names) if "year" in self.losses else pd.DataFrame(losses, None, names)
        )


@dataclass(frozen=True, eq=False)
class _Simulator:
    """Draws further years of a book, as scenarios."""

    draw: DrawLosses
    names: tuple[str, ...]

    def __call__(self, years: int, seed: int) -> Scenarios:
        stream = np.random.SeedSequence(seed, spawn_key=[_MORE_YEARS_STREAM])
        losses = np.ascontiguousarray(self.draw(years, np.random.default_rng(stream)))
        source = f"new years of the synthetic book, seed {seed}"
        return Scenarios(losses, self.names, None, source, origin=Origin("drawn"))


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{max(2, len(str(count)))}}" for number in range(1, count + 1)]


def reinsurance_book(losses: Floats, contracts: pd.DataFrame, draw: DrawLosses) -> SyntheticBook:
    """Whole amounts by year, for the least 99.5% VaR at half of the premium."""
    return SyntheticBook(
        _by_year(losses, tuple(contracts["contract"])),
        contracts,
        Minimize("var", confidence=0.995),
        (Constraint("premium", min="50%"),),
        draw,
    )


def _by_year(losses: Floats, names: tuple[str, ...]) -> pd.DataFrame:
    years = pd.DataFrame(np.rint(losses).astype(np.int64), columns=list(names))
    years.insert(0, "year", np.arange(1, len(losses) + 1))
    return years


def priced(losses: Floats, random: np.random.Generator) -> Floats:
    """Premiums: the mean of `losses` plus a load on their deviation, varying by contract."""
    loads = random.uniform(0.2, 0.5, losses.shape[1])
    premiums: Floats = losses.mean(axis=0) + loads * losses.std(axis=0)
    return np.maximum(premiums.round(-3), 1000.0)
