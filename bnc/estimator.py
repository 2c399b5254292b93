"""An estimator for scikit-learn and skfolio. It needs the extra `skfolio`.

It is public, but not in the package's own names, since `from bnc import *` must work without it.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

import bnc
from bnc.data.dates import dates_of_index
from bnc.data.scenarios import Scenarios
from bnc.errors import InputError, listing
from bnc.optional import optional

_BaseOptimization = optional("skfolio.optimization", "skfolio", "The estimator").BaseOptimization
_validate_data = optional("sklearn.utils.validation", "skfolio", "The estimator").validate_data

__all__ = ["LeastVaR"]


class LeastVaR(_BaseOptimization):  # type: ignore[misc, valid-type]
    """The portfolio with the least Value-at-Risk of a table of returns.

    It has skfolio's `fit`, `predict`, `fit_predict` and `score`, and so works in its walk-forward
    tests, pipelines and searches.

    Args:
        confidence: Of the VaR, in (0, 1).
        method: "recommend" for the portfolio of `bnc.recommend`. Otherwise a method of
            `bnc.solve`, such as "auto" for the exact least VaR.
        min_weights: A number, (assets,) numbers, or a dict by name in which absent assets get 0.
        max_weights: Likewise, and absent assets get 1.
        budget: The sum of the weights. None leaves it free.
        min_return: The least mean return. None for no floor.
        constraints: Further `bnc.Constraint`s.
        contracts: A DataFrame indexed by asset, with columns for `constraints` to refer to, or
            `min_line` and `step`.
        time_limit: In seconds, for each fit. An exact fit that it stops keeps its best weights.
        threads: Default: every available core.
        portfolio_params: For the portfolio that `predict` returns, as in skfolio.
        fallback: As in skfolio.
        previous_weights: As in skfolio.
        raise_on_failure: As in skfolio.

    Attributes:
        weights_: (assets,) in the order of the columns.
        result_: The `bnc.Recommendation` or `bnc.Result`, in which a loss is minus the return.
    """

    def __init__(
        self,
        confidence: float = 0.95,
        method: str = "recommend",
        *,
        min_weights: Any = 0.0,
        max_weights: Any = 1.0,
        budget: float | None = 1.0,
        min_return: float | None = None,
        constraints: Sequence[bnc.Constraint] = (),
        contracts: pd.DataFrame | None = None,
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
        self.confidence, self.method = confidence, method
        self.min_weights, self.max_weights, self.budget = min_weights, max_weights, budget
        self.min_return, self.constraints, self.contracts = min_return, constraints, contracts
        self.time_limit, self.threads = time_limit, threads

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit to (observations, assets) returns. With dates as its index, `X` is a series in time.

        Raises:
            InputError: If the arguments are invalid, or no portfolio meets the constraints.
        """
        returns = _validate_data(self, X, dtype=np.float64)
        names = list(getattr(self, "feature_names_in_", map(str, range(returns.shape[1]))))
        dates = dates_of_index(X.index, "X") if isinstance(X, pd.DataFrame) else None
        budget = (
            []
            if self.budget is None
            else [bnc.Constraint("share", min=self.budget, max=self.budget)]
        )
        floor = (
            []
            if self.min_return is None
            else [bnc.Constraint("expected_loss", max=-self.min_return)]
        )
        problem = bnc.Problem(
            # Every column is an asset, whatever its name or its values look like.
            Scenarios(np.ascontiguousarray(0.0 - returns), tuple(names), None, "X", dates=dates),
            self._contracts(names).assign(contract=names).reset_index(drop=True),
            objective=bnc.Minimize("var", confidence=self.confidence),
            constraints=[*self.constraints, *budget, *floor],
        )
        limits: dict[str, Any] = {"time_limit": self.time_limit, "threads": self.threads}
        self.result_: bnc.Result
        if self.method == "recommend":
            self.result_ = bnc.recommend(problem, **limits)
        else:
            self.result_ = bnc.solve(problem, self.method, record_tree=False, **limits)
        if self.result_.stopped == "interrupt":  # or a walk forward would carry on
            raise KeyboardInterrupt
        if not self.result_.shares:
            reasons = " ".join(self.result_.warnings)
            raise InputError(f"there are no weights: the fit was {self.result_.status}. {reasons}")
        self.weights_ = np.array([self.result_.shares[name] for name in names])
        return self

    def _contracts(self, names: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(index=names)
        if self.contracts is not None:
            table = self.contracts.rename(index=str)
            if absent := [name for name in names if name not in table.index]:
                raise InputError(f"contracts has no row for {listing(absent)}. Index it by asset.")
            table = table.loc[names]
        return table.assign(
            min_share=_by_asset(self.min_weights, names, 0.0, "min_weights"),
            max_share=_by_asset(self.max_weights, names, 1.0, "max_weights"),
        )


def _by_asset(given: Any, names: list[str], default: float, argument: str) -> Any:
    if isinstance(given, dict | pd.Series):
        if unknown := [name for name in dict(given) if name not in names]:
            raise InputError(f"{argument} names {listing(unknown)}, which X does not have.")
        return [given.get(name, default) for name in names]
    if given is None or np.shape(given) not in ((), (len(names),)):
        raise InputError(f"{argument} must be a number, {len(names)} numbers, or a dict by name.")
    return given
