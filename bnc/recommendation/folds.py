"""Split a problem's years into folds, to fit on some and test on the others."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Ints
from bnc.errors import InputError
from bnc.inputs.tables.dates import time_order, time_readings
from bnc.inputs.tables.scenarios import Scenarios
from bnc.matrices import cells_of
from bnc.model.chance_constraint import ChanceConstraint
from bnc.model.named_risks import NamedRisk, risks_of
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.model.tail_risks import TailRisk
from bnc.model.used_columns import quantities_in
from bnc.runtime.tuning import tuning
from bnc.solver.shortfall import at_rate

_MOST_FOLDS_OF_A_LARGE_TABLE = 5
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
    """Split the years at random. If they are dated, each fold fits the past and tests what follows.

    Raises:
        InputError: If the problem has nothing to test, cannot be split, or has too few years.
    """
    scenarios = problem_data(problem).scenarios
    _require_splittable(problem)
    _require_enough_years(problem, scenarios)
    count = tuning().folds
    if cells_of(scenarios.losses) > _LARGE_TABLE:
        count = min(count, _MOST_FOLDS_OF_A_LARGE_TABLE)
    if scenarios.dates is None:
        fold_of = _stratified(problem, count, np.random.default_rng(seed))
        return [
            Fold(fitted=np.flatnonzero(fold_of != n), tested=np.flatnonzero(fold_of == n))
            for n in range(count)
        ]
    dates = scenarios.dates
    series = time_order(time_readings(dates, dates.columns[0]))
    if series is None:
        raise InputError(
            f"{dates.source}, column {dates.columns[0]!r}: the order of the dates is unclear, and "
            "dated rows are tested in time order. Write them like 2024-01-31."
        )
    first_tested = round(_FIRST_FIT * series.size)
    periods = np.array_split(np.arange(first_tested, series.size), count)
    return [Fold(fitted=np.sort(series[: part[0]]), tested=series[part]) for part in periods]


def on_fresh_years(folds: list[Fold], years: int) -> list[Fold]:
    """Keep what each fold is fitted to, and test it on its own part of so many other years."""
    parts = np.array_split(np.arange(years), len(folds))
    return [Fold(fold.fitted, part) for fold, part in zip(folds, parts, strict=True)]


def _risks(problem: Problem) -> list[NamedRisk]:
    """The risks to be tested. The rate of a ratio changes neither their tails nor their ranks."""
    return risks_of(at_rate(resolved_problem(problem), 1.0))


def _stratified(problem: Problem, count: int, random: np.random.Generator) -> Ints:
    """Give each year a fold, so that all the folds get about as many bad years.

    Every `count` years that are neighbours in the whole book's loss go to different folds.
    Otherwise a fold with many bad years would be fitted to few, and look worse than the portfolio
    that is fitted to all.
    """
    risk = _risks(problem)[0].risk
    years = problem_data(problem).scenarios.years
    whole_book = np.ones(len(problem.names))
    losses = risk.exposure.losses(whole_book).reshape(years, -1).mean(axis=1)
    worst_first = np.lexsort((random.random(years), -losses))
    shuffled_folds = random.permuted(np.tile(np.arange(count), (years // count + 1, 1)), axis=1)
    fold_of = np.empty(years, dtype=np.int64)
    fold_of[worst_first] = shuffled_folds.ravel()[:years]
    return fold_of


def _require_splittable(problem: Problem) -> None:
    parts: dict[str, object] = {"the objective": problem.objective}
    for number, constraint in enumerate(problem.constraints, start=1):
        parts[f"constraint {number}"] = constraint
    for place, part in parts.items():
        obstacle = _obstacle_to_splitting(part)
        if obstacle:
            raise InputError(
                f"{place} ({part}) {obstacle}, so it cannot be split by year to test it. "
                "State it on the problem's losses, or use `solve`."
            )
    if other := resolved_problem(problem).risk_without_tail:
        raise InputError(
            f"only a VaR or a CVaR can be fitted for new years, and not a {other}. Remove it, or "
            "use `solve` and hold some years out."
        )
    if not _risks(problem):
        raise InputError(
            "the problem has no VaR or CVaR, so there is nothing to test on new years. Use `solve`."
        )


def _obstacle_to_splitting(part: object) -> str | None:
    quantities = list(quantities_in([part]))  # a ratio has two
    has_own_losses = any(quantity.losses is not None for quantity in quantities)
    if has_own_losses or isinstance(part, ChanceConstraint):
        return "has scenarios of its own"
    if any(callable(quantity.of) for quantity in quantities):
        return "is a function of yours"
    return None


def _require_enough_years(problem: Problem, scenarios: Scenarios) -> None:
    tested = 1.0 if scenarios.dates is None else 1 - _FIRST_FIT
    for name, risk, _ in _risks(problem):
        assert isinstance(risk, TailRisk)
        # A return period counts the year at the quantile as one of its tail.
        at_quantile = 1 if risk.confidence_level.return_period else 0
        in_tail = tested * (risk.tail.most_exceeding + at_quantile)
        if in_tail < _FEWEST_IN_THE_TAIL or scenarios.years < _FEWEST_YEARS:
            needed = _FEWEST_IN_THE_TAIL / tested / float(risk.confidence_level.tail_probability)
            raise InputError(
                f"{scenarios.years:,} years are too few to test the {name} on new years: "
                f"{risk.tail.most_exceeding:,} of the scenarios may exceed its quantile. Give at "
                f"least {max(round(needed), _FEWEST_YEARS):,} equally likely years, lower the "
                "confidence, or use `solve`."
            )
