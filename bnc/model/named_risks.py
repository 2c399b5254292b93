"""The risks of a problem with their names and limits, in one fixed order."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from bnc.model.measures import Risk
from bnc.model.resolved_problem import Limit, ResolvedProblem


class NamedRisk(NamedTuple):
    """The objective, if it is a risk, or a limit on a risk."""

    name: str
    risk: Risk
    limit: float | None  # None for the objective


def is_risk_limit(limit: Limit) -> bool:
    return isinstance(limit.measure, Risk) and math.isfinite(limit.most)


def risks_of(resolved: ResolvedProblem) -> list[NamedRisk]:
    """The objective first, as in `ScaledProblem.risks`."""
    named = [(resolved.objective_name, resolved.objective, None)]
    limits = [(lim.name, lim.measure, lim.most) for lim in filter(is_risk_limit, resolved.limits)]
    return [NamedRisk(n, m, limit) for n, m, limit in (*named, *limits) if isinstance(m, Risk)]


def with_risks(resolved: ResolvedProblem, risks: Iterable[NamedRisk]) -> ResolvedProblem:
    """The problem with other risks and limits in the places of those that `risks_of` lists."""
    others = iter(risks)
    objective = next(others).risk if isinstance(resolved.objective, Risk) else resolved.objective
    limits = []
    for limit in resolved.limits:
        if is_risk_limit(limit):
            _, risk, most = next(others)
            assert most is not None
            limit = replace(limit, measure=risk, most=most)
        limits.append(limit)
    return replace(resolved, objective=objective, limits=tuple(limits))
