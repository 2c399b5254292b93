"""Split a problem's years into folds, to fit on some and test on the others."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Ints
from bnc.errors import InputError
from bnc.inputs.tables.dates import time_order, time_readings
from bnc.inputs.tables.scenarios import Scenarios
from bnc.matrices import cells_of
from bnc.model.chance_constraint import ChanceConstraint
from bnc.model.named_risks import risks_of
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.model.tail_risks import TailRisk

_FOLDS = 10
_FOLDS_OF_A_LARGE_TABLE = 5
_LARGE_TABLE = 4_000_000  # cells
_FIRST_FIT = 0.4  # of a dated series: the part that is never tested on
_FEWEST_YEARS = 20
_FEWEST_IN_THE_TAIL = 4


@dataclass(frozen=True, eq=False)
class Fold:
    """The years that a portfolio is fitted to, and those that it is then tested on."""

    fitted: Ints
    tested: Ints  # in the order of time, if they are dated


def folds_of(problem: Problem, seed: int) -> list[Fold]:
    """Random folds, or for dated rows ones that each fit the past and test what follows.

    Raises:
        InputError: If the problem has nothing to test, cannot be split, or has too few years.
    """
    scenarios = problem_data(problem).scenarios
    _require_splittable(problem)
    _require_enough_years(problem, scenarios)
    count = _FOLDS_OF_A_LARGE_TABLE if cells_of(scenarios.losses) > _LARGE_TABLE else _FOLDS
    if scenarios.dates is None:
        fold_of = _stratified(problem, count, np.random.default_rng(seed))
        return [
            Fold(np.flatnonzero(fold_of != n), np.flatnonzero(fold_of == n)) for n in range(count)
        ]
    dates = scenarios.dates
    if (series := time_order(time_readings(dates, dates.columns[0]))) is None:
        raise InputError(
            f"{dates.source}, column {dates.columns[0]!r}: the order of the dates is unclear, and "
            "dated rows are tested in time order. Write them like 2024-01-31."
        )
    places = np.array_split(np.arange(round(_FIRST_FIT * series.size), series.size), count)
    return [Fold(np.sort(series[: part[0]]), series[part]) for part in places]


def on_fresh_years(folds: list[Fold], years: int) -> list[Fold]:
    """The same fits, each tested on its own part of so many other years."""
    parts = np.array_split(np.arange(years), len(folds))
    return [Fold(fold.fitted, part) for fold, part in zip(folds, parts, strict=True)]


def _stratified(problem: Problem, count: int, random: np.random.Generator) -> Ints:
    """Each year's fold. Every `count` years that are neighbours in the whole book's loss go to
    different folds. Otherwise a fold with many bad years would be fitted to few, and look worse
    than the portfolio that is fitted to all."""
    risk = risks_of(resolved_problem(problem))[0].risk
    years = problem_data(problem).scenarios.years
    losses = risk.exposure.losses(np.ones(len(problem.names))).reshape(years, -1).mean(axis=1)
    worst_first = np.lexsort((random.random(years), -losses))
    deals = random.permuted(np.tile(np.arange(count), (years // count + 1, 1)), axis=1)
    fold_of = np.empty(years, dtype=np.int64)
    fold_of[worst_first] = deals.ravel()[:years]
    return fold_of


def _require_splittable(problem: Problem) -> None:
    places = (f"constraint {number}" for number in range(1, len(problem.constraints) + 1))
    quantities = (problem.objective, *problem.constraints)
    for place, quantity in zip(("the objective", *places), quantities, strict=True):
        if isinstance(quantity, ChanceConstraint) or getattr(quantity, "losses", None) is not None:
            fault = "has scenarios of its own"
        elif callable(getattr(quantity, "of", None)):
            fault = "is a function of yours"
        else:
            continue
        raise InputError(
            f"{place} ({quantity}) {fault}, so it cannot be split by year to test it. "
            "State it on the problem's losses, or use `solve`."
        )
    if other := resolved_problem(problem).risk_without_tail:
        raise InputError(
            f"only a VaR or a CVaR can be fitted for new years, and not a {other}. Remove it, or "
            "use `solve` and hold some years out."
        )
    if not risks_of(resolved_problem(problem)):
        raise InputError(
            "the problem has no VaR or CVaR, so there is nothing to test on new years. Use `solve`."
        )


def _require_enough_years(problem: Problem, scenarios: Scenarios) -> None:
    tested = 1.0 if scenarios.dates is None else 1 - _FIRST_FIT
    for name, risk, _ in risks_of(resolved_problem(problem)):
        assert isinstance(risk, TailRisk)
        in_tail = tested * (risk.tail.most_exceeding + bool(risk.confidence_level.return_period))
        if in_tail < _FEWEST_IN_THE_TAIL or scenarios.years < _FEWEST_YEARS:
            needed = _FEWEST_IN_THE_TAIL / tested / float(risk.confidence_level.tail_probability)
            raise InputError(
                f"{scenarios.years:,} years are too few to test the {name} on new years: "
                f"{risk.tail.most_exceeding:,} of the scenarios may exceed its quantile. Give at "
                f"least {max(round(needed), _FEWEST_YEARS):,} equally likely years, lower the "
                "confidence, or use `solve`."
            )
