"""Transaction costs, as one more contract that loses the same in every observation.

Let T be the most that trading can cost. The contract loses T at a share t of 1, and its current
share is 1. So one limit on a weighted turnover, Σ rate · |w − previous| + T · (1 − t) ≤ T, says
that its loss T · t is at least the costs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.estimator.assets import Assets
from bnc.model.problem import Problem, problem_data
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Constraint
from bnc.model.share_rules import ShareRules

_COSTS = "(transaction costs)"  # the contract
_RATE = "(cost of a trade)"  # its two columns
_IS_ASSET = "(is an asset)"


@dataclass(frozen=True)
class Costs:
    """What it costs to trade a unit of weight in each asset."""

    rates: dict[str, float]
    other_rate: float | None  # of an asset that is not in `rates`. None: it is unknown

    @classmethod
    def of(cls, given: Any, assets: Assets) -> "Costs":
        """From the argument `transaction_costs`."""
        rates = assets.numbers(0.0 if given is None else given, "transaction_costs")
        assets.warn_of_absent(rates, "transaction_costs")
        if not all(0 <= rate < math.inf for rate in rates.values()):
            raise InputError("transaction_costs must be finite and 0 or more, such as 0.001.")
        if isinstance(given, Mapping | pd.Series):
            return cls(rates, 0.0)
        return cls(rates, None if np.ndim(given) else rates[assets.names[0]])

    @property
    def are_charged(self) -> bool:
        return any(self.rates.values())

    def rate(self, name: str) -> float:
        rate = self.rates.get(name, self.other_rate)
        if rate is None:
            raise InputError(
                f"transaction_costs has no rate for the sale of {name!r}, which X does not have. "
                "Give one number, or a dict by name."
            )
        return rate


def with_costs(
    problem: Problem, costs: Costs, sold: Mapping[str, float], budget: float | None
) -> Problem:
    """The problem on returns after costs. `sold` has the holdings in assets that X lacks."""
    rates = np.array([costs.rate(name) for name in problem.names])
    of_sales = sum(costs.rate(name) * weight for name, weight in sold.items())
    data = problem_data(problem)
    if data.contracts.table.find("turnover"):
        raise InputError("with transaction_costs, no column may be named 'turnover'. Rename it.")
    current = data.contracts.table.numbers("current_share")
    traded = rates > 0
    most = float(rates[traded] @ _largest_trades(data.contracts.rules, current, budget)[traded])
    most += of_sales
    if not math.isfinite(most):
        raise InputError("transaction_costs need bounds. Give min_weights and max_weights.")
    if most == 0:
        return problem

    assets = data.contracts.table.frame.copy()
    assets[_RATE] = rates
    assets[_IS_ASSET] = 1.0
    row: dict[Any, Any] = dict.fromkeys(assets, 0.0)
    row |= {"contract": _COSTS, "max_share": 1.0, "current_share": 1.0, _RATE: most}
    if "fixed_share" in row:
        row["fixed_share"] = np.nan
    losses = np.column_stack([problem.losses, np.full(len(data.scenarios), most)])
    constraints = [_beside_costs(constraint, data) for constraint in problem.constraints]
    return Problem(
        replace(data.scenarios, losses=losses, contracts=(*problem.names, _COSTS)),
        pd.concat([assets.astype(object), pd.DataFrame([row], [_COSTS], dtype=object)]),
        objective=problem.objective,
        constraints=[*constraints, Constraint("turnover", weighted_by=_RATE, max=most - of_sales)],
    )


def _largest_trades(rules: ShareRules, current: Floats, budget: float | None) -> Floats:
    lower = rules.lower
    upper = rules.upper
    if budget is not None and np.isfinite(rules.lower).all():
        upper = np.minimum(upper, budget - rules.lower.sum() + rules.lower)
    if budget is not None and np.isfinite(rules.upper).all():
        lower = np.maximum(lower, budget - rules.upper.sum() + rules.upper)
    return np.maximum(np.abs(upper - current), np.abs(lower - current))


def _beside_costs(constraint: Any, data: ProblemData) -> Constraint:
    """The whole portfolio's risk and return bear the costs. All else is of the assets alone."""
    if not isinstance(constraint, Constraint) or constraint.losses is not None:
        raise InputError(
            f"transaction_costs do not go with a constraint that has scenarios of its own "
            f"({constraint}). Limit the turnover in their place."
        )
    if constraint.where or constraint.per or not data.depends_on_losses(constraint):
        return replace(constraint, where={**(constraint.where or {}), _IS_ASSET: 1})
    (limit,) = data.limits(constraint, 0)  # a percentage is of the assets
    least = None if constraint.min is None else limit.least
    return replace(constraint, min=least, max=limit.most)
