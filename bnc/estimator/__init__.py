"""An estimator for scikit-learn and skfolio. It needs the extra `skfolio`.

It is public, but not in the package's own names, since `from bnc import *` must work without it.
"""

import copy
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

import bnc
from bnc.errors import InputError
from bnc.estimator.absent_assets import on_present_assets, sold_weights
from bnc.estimator.assets import Assets, name_of
from bnc.estimator.contracts import (
    DefaultBound,
    as_table,
    current_weights,
    indexed_by_name,
    with_bounds,
    with_previous_weights,
)
from bnc.estimator.costs import Costs, with_costs
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.dates import dates_of_index
from bnc.inputs.tables.scenarios import Scenarios
from bnc.optional import optional

_BaseOptimization = optional("skfolio.optimization", "skfolio", "The estimator").BaseOptimization
_validate_data = optional("sklearn.utils.validation", "skfolio", "The estimator").validate_data

__all__ = ["LeastVaR"]

_NO_SHORT_SALES = DefaultBound(0.0)
_NO_LEVERAGE = DefaultBound(1.0)


class LeastVaR(_BaseOptimization):  # type: ignore[misc, valid-type]
    """The portfolio with the least Value-at-Risk of a table of returns.

    It has skfolio's `fit`, `predict`, `fit_predict` and `score`, and so works in its walk-forward
    tests, pipelines and searches.

    Args:
        confidence: Of the VaR, in (0, 1).
        method: "recommend" for the portfolio of `bnc.recommend`. Otherwise a method of
            `bnc.solve`, such as "auto" for the exact least VaR.
        min_weights: A number, (assets,) numbers, a dict by label, or None for no bound. An asset
            with no bound here or in `contracts` gets 0. If it has both, both hold.
        max_weights: Likewise, with 1.
        budget: The sum of the weights. None leaves it free.
        min_return: The least mean return. None for no floor.
        constraints: Further `bnc.Constraint`s.
        contracts: A DataFrame indexed by asset, with columns for `constraints` to refer to, or
            `min_share`, `max_share`, `min_line`, `step`, `fixed_share` and `current_share`.
        transaction_costs: For each unit of weight that is traded: a number, (assets,) numbers or
            a dict by label. As in skfolio, they are taken from the return of every observation.
        time_limit: In seconds, for each fit. An exact fit that it stops keeps its best weights.
        threads: Default: every available core.
        portfolio_params: For the portfolio that `predict` returns, as in skfolio.
        fallback: As in skfolio.
        previous_weights: As in skfolio. Turnover and costs are counted from them. Default: the
            `current_share` in `contracts`, or else 0.
        raise_on_failure: As in skfolio.

    Attributes:
        weights_: (assets,) in the order of the columns.
        result_: The `bnc.Recommendation` or `bnc.Result`, in which a loss is minus the return.
    """

    _names: Sequence[str] = ()  # of the assets of the last fit
    _current_weights: dict[str, float] | None = None  # in `contracts`, if that fit has used them

    def __init__(
        self,
        confidence: float = 0.95,
        method: str = "recommend",
        *,
        min_weights: Any = _NO_SHORT_SALES,
        max_weights: Any = _NO_LEVERAGE,
        budget: float | None = 1.0,
        min_return: float | None = None,
        constraints: Sequence[bnc.Constraint] = (),
        contracts: pd.DataFrame | None = None,
        transaction_costs: Any = 0.0,
        time_limit: float | None = None,
        threads: int | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.confidence = confidence
        self.method = method
        self.min_weights = min_weights
        self.max_weights = max_weights
        self.budget = budget
        self.min_return = min_return
        self.constraints = constraints
        self.contracts = contracts
        self.transaction_costs = transaction_costs
        self.time_limit = time_limit
        self.threads = threads

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An estimator that was pickled before there were costs has none."""
        super().__setstate__({"transaction_costs": 0.0, **state})

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio's walk forward must hand each fit the weights of the one before."""
        return bool(super().needs_previous_weights) or any(map(_uses_holdings, self.constraints))

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit to (observations, assets) returns. With dates as its index, `X` is a series in time.

        Raises:
            InputError: If the arguments are invalid, or no portfolio meets the constraints.
        """
        returns = _validate_data(self, X, dtype=np.float64)
        assets = Assets.of(X, returns.shape[1])
        self._names = assets.names
        self._current_weights = None
        dates = dates_of_index(X.index, "X") if isinstance(X, pd.DataFrame) else None
        # Every column is an asset, whatever its name or its values look like.
        losses = np.ascontiguousarray(0.0 - returns)
        scenarios = Scenarios(losses, tuple(assets.names), None, "X", dates=dates)
        frame = indexed_by_name(self.contracts, assets)
        result = self._solved(self._problem(scenarios, frame, assets), assets)
        shares = {name: result.shares[name] for name in assets.names}
        self.result_: bnc.Result = replace(result, shares=shares)
        self.weights_ = np.array(list(shares.values()))
        return self

    def predict(self, X: Any) -> Any:
        """skfolio's `Portfolio` on `X`, with turnover and costs counted as they are in the fit."""
        model = copy.copy(self)
        previous: Any = self.previous_weights
        if previous is None:
            previous = self._current_weights
        if isinstance(previous, Real):  # which skfolio's fits take, but not its portfolios
            previous = dict.fromkeys(self._names, previous)
        model.previous_weights = _for_skfolio(previous, X, self._names)
        model.transaction_costs = _for_skfolio(self.transaction_costs, X, self._names)
        return _BaseOptimization.predict(model, X)

    def _problem(self, scenarios: Scenarios, frame: pd.DataFrame, assets: Assets) -> bnc.Problem:
        costs = Costs.of(self.transaction_costs, assets)
        if costs.are_charged or any(map(_uses_holdings, self.constraints)):
            self._current_weights = current_weights(frame)
            frame = with_previous_weights(frame, self.previous_weights, assets)
        constraints = [_with_labelled_losses(c, assets) for c in self.constraints]
        constraints = on_present_assets(constraints, frame, assets)
        if self.budget is not None:
            constraints.append(bnc.Constraint("share", min=self.budget, max=self.budget))
        if self.min_return is not None:
            constraints.append(bnc.Constraint("expected_loss", max=-self.min_return))
        problem = bnc.Problem(
            scenarios,
            as_table(with_bounds(frame, self.min_weights, self.max_weights, assets)),
            objective=bnc.Minimize("var", confidence=self.confidence),
            constraints=constraints,
        )
        if costs.are_charged:
            return with_costs(problem, costs, sold_weights(frame, assets), self.budget)
        return problem

    def _solved(self, problem: bnc.Problem, assets: Assets) -> bnc.Result:
        for warning in assets.warnings:
            warnings.warn(warning, stacklevel=4)  # beyond `fit` and skfolio's wrapper of it
        limits: dict[str, Any] = {"time_limit": self.time_limit, "threads": self.threads}
        result: bnc.Result
        if self.method == "recommend":
            result = bnc.recommend(problem, **limits)
        else:
            result = bnc.solve(problem, self.method, record_tree=False, **limits)
        self.result_ = replace(result, warnings=(*assets.warnings, *result.warnings))
        if self.result_.stopped == "interrupt":  # or a walk forward would carry on
            raise KeyboardInterrupt
        if not self.result_.shares:
            reasons = " ".join(result.warnings)
            if self.previous_weights is None and any(map(_uses_holdings, self.constraints)):
                reasons += " Without previous_weights or a current_share, turnover is from 0."
            raise InputError(f"there are no weights: the fit was {self.result_.status}. {reasons}")
        return self.result_


def _uses_holdings(constraint: Any) -> bool:
    """Whether it depends on the weights that are held before the fit."""
    if not isinstance(constraint, bnc.Constraint):
        return False
    columns = [constraint.of, constraint.weighted_by, constraint.net_of, *(constraint.where or {})]
    return any(squeezed(str(column)) in ("turnover", "currentshare") for column in columns)


def _with_labelled_losses(constraint: Any, assets: Assets) -> Any:
    """A problem takes columns 0, 1, 2 for positions. Here they may be labels in another order."""
    losses = getattr(constraint, "losses", None)
    if isinstance(losses, pd.DataFrame) and set(map(name_of, losses)) == set(assets.names):
        return replace(constraint, losses=losses.set_axis(list(map(name_of, losses)), axis=1))
    return constraint


def _for_skfolio(given: Any, X: Any, names: Sequence[str]) -> Any:
    """skfolio reads a Series by position, and a dict only by the very labels of a DataFrame."""
    if not isinstance(given, Mapping | pd.Series):
        return given
    by_name = {name_of(label): value for label, value in given.items()}
    if hasattr(X, "columns"):
        labels = {name_of(label): label for label in X.columns}
        return {labels.get(name, name): value for name, value in by_name.items()}
    if by_name.keys() <= set(names):
        return [by_name.get(name, 0.0) for name in names]
    return given
