"""Chance constraints in general form, from Python."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.inputs.tables.loss_tables import as_scenarios
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import LARGEST_NUMBER
from bnc.model.exposure import ConvexExposure, Exposure, call_convex
from bnc.model.risk import ConfidenceLevel
from bnc.model.share_rules import ShareRules
from bnc.model.tail_risks import VaR


@dataclass(frozen=True, eq=False, repr=False)
class ChanceConstraint:
    """A constraint that must hold with a given probability.

    A scenario meets it if all of its rows have `row · shares ≤ limit`.

    Its value in a result is the VaR of each scenario's largest excess, so at most 0.

    Args:
        rows: (scenarios, contracts), or (scenarios, rows, contracts) for rows that must hold
            jointly. Columns are in the order of `problem.names`. For the methods `dc`, `outer`
            and `convex` it may be a convex function g, with g(shares) ≤ 0 as the condition:
            shares → ((scenarios,) values, (scenarios, contracts) subgradients).
        limits: A number, or (scenarios,), or (scenarios, rows).
        confidence: In (0, 1). Give this or `return_period`.
        return_period: In years, above 1.
        probabilities: (scenarios,) summing to 1. By default all are equal.
        name: For results and messages.
    """

    rows: Any
    limits: Any = 0.0
    _: KW_ONLY
    confidence: float | None = None
    return_period: float | None = None
    probabilities: Any = None
    name: str = "chance constraint"

    def __post_init__(self) -> None:
        ConfidenceLevel(self.confidence, self.return_period)

    def __str__(self) -> str:
        return f"{ConfidenceLevel(self.confidence, self.return_period)} {self.name}"

    __repr__ = __str__


def risk_of(
    constraint: ChanceConstraint, rules: ShareRules, scenarios_of_problem: Scenarios
) -> VaR:
    """The constraint as a VaR of each scenario's largest excess, which must be at most 0."""
    exposure: Exposure | ConvexExposure
    if callable(constraint.rows):
        if np.any(constraint.limits):
            raise InputError("a function takes no limits. Subtract them inside it.")
        count = len(call_convex(constraint.rows, np.clip(0, rules.lower, rules.upper), None)[0])
        exposure = ConvexExposure(constraint.rows, count)
    else:
        exposure, count = _linear_exposure(constraint, scenarios_of_problem.contracts)
    scenarios = as_scenarios(np.zeros((count, 1)), constraint.probabilities)
    confidence_level = ConfidenceLevel(constraint.confidence, constraint.return_period)
    return VaR(scenarios, exposure, confidence_level)


def _linear_exposure(constraint: ChanceConstraint, names: tuple[str, ...]) -> tuple[Exposure, int]:
    given = constraint.rows
    n = len(names)
    if set(map(str, getattr(given, "columns", ()))) == set(names):
        given = given.rename(columns=str)[list(names)]
    rows = _numbers(given, "rows")
    limits = _numbers(constraint.limits, "limits")
    if rows.ndim not in (2, 3) or rows.shape[-1] != n or not rows.size:
        raise InputError(
            f"rows has shape {rows.shape}, but needs (scenarios, {n}) or (scenarios, rows, {n})."
        )
    if limits.shape != rows.shape[: min(limits.ndim, rows.ndim - 1)]:
        raise InputError(f"limits has shape {limits.shape}. Give a number, or {rows.shape[:-1]}.")
    count = len(rows)
    each = rows.size // (count * n)
    offsets = np.repeat(limits.ravel(), count * each // limits.size)
    starts = np.arange(count) * each if each > 1 else None
    everything = np.ones(n, dtype=np.bool_)
    return Exposure(rows.reshape(-1, n), everything, np.zeros(n), starts, offsets), count


def _numbers(given: Any, name: str) -> Floats:
    try:
        values = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers.") from None
    if (bad := np.argwhere(~(np.abs(np.atleast_1d(values)) < LARGEST_NUMBER))).size:
        raise InputError(f"{name}{bad[0].tolist()} is not a finite number. Correct it.")
    return values
