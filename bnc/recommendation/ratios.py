"""A ratio is recommended through its shortfall at the best rate on the given years."""

from dataclasses import replace

import numpy as np

from bnc.arrays import Floats
from bnc.model.measures import Ratio
from bnc.model.problem import Problem, with_objective
from bnc.model.quantities import Maximize, Shortfall
from bnc.results.recommendation import Candidate, NewYears, Recommendation
from bnc.results.result import Result


def at_rate(problem: Problem, rate: float) -> Problem:
    """The problem of least shortfall, or `problem` itself if its objective is no ratio."""
    ratio = problem.objective
    if not (isinstance(ratio, Maximize) and ratio.divided_by):
        return problem
    losses = ratio.losses if ratio.divided_by.losses is None else ratio.divided_by.losses
    return with_objective(
        problem, Shortfall("expected_loss", losses=losses, ratio=ratio, rate=rate)
    )


def as_ratio(
    recommendation: Recommendation, ratio: Ratio, tested: Ratio, rate: float, exact: Result
) -> Recommendation:
    """With its figures turned back. `exact` is the solve of the ratio that gave `rate`.

    `tested` is the ratio on the test years, whose numerator is taken as certain.
    """
    recommendation = replace(recommendation, objective_name=exact.objective_name)
    if recommendation.chosen is None:
        return recommendation

    def on_new_years(shortfall: NewYears | None, shares: Floats) -> NewYears | None:
        gain = tested.numerator.value(shares)

        def turned(figure: float | None) -> float | None:
            return (
                None
                if figure is None or figure + gain / rate <= 0
                else gain / (figure + gain / rate)
            )

        if shortfall is None or gain <= 0 or (value := turned(shortfall.value)) is None:
            return None
        return NewYears(value=value, low=turned(shortfall.high), high=turned(shortfall.low))

    def candidate_of(candidate: Candidate) -> Candidate:
        shares = np.array(list(candidate.shares.values()))
        new_years = on_new_years(candidate.new_years, shares)
        return replace(candidate, objective=ratio.value(shares), new_years=new_years)

    candidates = tuple(map(candidate_of, recommendation.candidates))
    shares = np.array(list(recommendation.shares.values()))
    objective = ratio.value(shares)
    best = max(candidate.objective for candidate in candidates)
    bound = exact.bound if exact.bound is not None and exact.bound >= best else None
    cost = max(candidates[0].objective - objective, 0.0)
    return replace(
        recommendation,
        objective=objective,
        bound=bound,
        gap=None if bound is None or objective <= 0 else bound / objective - 1,
        nodes=exact.nodes,
        rank=None,
        standard_error=None,
        new_years=on_new_years(recommendation.new_years, shares),
        candidates=candidates,
        assurance_cost=None if recommendation.assurance_cost is None else cost,
    )
