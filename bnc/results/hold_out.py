"""Years to test an answer on: held out of its problem, or newly drawn."""

from dataclasses import replace

import numpy as np

from bnc.errors import InputError, require_number, require_whole_number
from bnc.formatting import percentage
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.problem import (
    Problem,
    problem_data,
    require_problem,
    with_scenarios,
)


def hold_out(problem: Problem, fraction: float, *, seed: int = 0) -> tuple[Problem, Scenarios]:
    """Set a random part of the years aside, to test an answer on.

    A year's events and samples stay together. Where the years are simulated from event loss tables,
    the problem keeps them all, and that many fresh ones are drawn.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        fraction: The part of the years to hold out, in (0, 1).
        seed: The same seed gives the same split.

    Returns:
        The same problem on the remaining years, and the held-out losses for `out_of_sample`.
    """
    scenarios = problem_data(require_problem(problem)).scenarios
    if not 0 < require_number(fraction, "the part to hold out", 0.3) < 1:
        raise InputError(
            f"the part to hold out is {fraction:g}, but must lie between 0 and 1. "
            "Write 0.3 for 30% of the years."
        )
    count = round(fraction * scenarios.years)
    if scenarios.origin.is_simulated:
        return problem, more_years(problem, max(count, 1), seed=seed)
    if not 0 < count < scenarios.years:
        raise InputError(
            f"holding out {percentage(fraction)} of {scenarios.years:,} years leaves one part "
            "empty. Choose a part nearer to a half."
        )
    seed = require_whole_number(seed, "the seed", 0)
    order = np.random.default_rng(seed).permutation(scenarios.years)
    held, kept = (scenarios.of_years(np.sort(years)) for years in np.split(order, [count]))
    note = f"{count:,} of the {scenarios.years:,} years are held out at random (seed {seed})"
    kept = replace(kept, origin=replace(kept.origin, notes=(*kept.origin.notes, note)))
    held = replace(held, source=f"the held-out years of {held.source}", warnings=())
    return with_scenarios(problem, kept), held


def more_years(problem: Problem, years: int, *, seed: int = 0) -> Scenarios:
    """Draw new years of the same book, independent of those that the problem has.

    Args:
        problem: From `bnc.generate`, or one whose years are simulated from event loss tables.
        years: How many to draw.
        seed: The same seed gives the same years.

    Returns:
        Losses for `out_of_sample` or `evaluate`.

    Raises:
        InputError: If the problem's years came from a table, so that no more can be drawn.
    """
    scenarios = problem_data(require_problem(problem)).scenarios
    if scenarios.simulator is None:
        raise InputError(
            f"no more years can be drawn for {scenarios.source}, which is a finished table. "
            "Hold some of its years out instead."
        )
    years = require_whole_number(years, "the number of years", 1)
    size_limits.SCENARIOS.check(years, "the new years")
    if not scenarios.origin.is_simulated:  # a simulation checks its own size
        size_limits.LOSSES.check(years * len(scenarios.contracts), "the new years")
    return scenarios.simulator(years, require_whole_number(seed, "the seed", 0))
