"""The risk of a given portfolio."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.model.contracts import in_order_of_losses, with_contract_column
from bnc.model.formatting import JSON_FORMAT_VERSION, aligned, amount, error_note, rank_note
from bnc.model.problem import Problem, book_of
from bnc.model.risk import Level, conditional_value_at_risk, cvar_standard_error
from bnc.model.scenarios import Scenarios
from bnc.model.table import Table

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Risk figures in the units of the losses. The VaR is the `rank`-th largest loss."""

    var: float
    cvar: float
    cvar_standard_error: float | None
    expected_loss: float
    rank: int
    scenarios: int
    confidence: float | None
    return_period: float | None
    warnings: tuple[str, ...]

    def summary(self) -> str:
        """The figures as text for people."""
        level = Level(self.confidence, self.return_period)
        rows = [
            (f"{level} VaR", amount(self.var), rank_note(self.rank, self.scenarios)),
            (f"{level} CVaR", amount(self.cvar), error_note(self.cvar_standard_error)),
            ("Expected loss", amount(self.expected_loss), ""),
        ]
        return aligned(rows, "<><")

    def to_dict(self) -> dict[str, Any]:
        """What `bnc evaluate --json` prints."""
        return {"format_version": JSON_FORMAT_VERSION, **asdict(self), "warnings": [*self.warnings]}


def evaluate(
    losses: Any,
    shares: Any = None,
    *,
    confidence: float | None = None,
    return_period: float | None = None,
    probabilities: Any = None,
) -> Evaluation:
    """VaR, CVaR and expected loss of a portfolio.

    Args:
        losses: A `Problem`, or losses as `Problem` takes them.
        shares: Contract name → share (a dict or Series), or (contracts,) in the order of
            the loss columns. By default 1 for every contract.
        confidence: In (0, 1). Give this or `return_period`.
        return_period: In years, above 1.
        probabilities: (scenarios,) summing to 1. A `Problem` brings its own.
    """
    level = Level(confidence, return_period)
    if not isinstance(losses, Problem):
        scenarios = Scenarios.of(losses, probabilities)
    elif probabilities is None:
        scenarios = book_of(losses).scenarios
    else:
        raise InputError("A Problem has its own probabilities. Pass problem.losses to use others.")
    warnings = (*scenarios.warnings, *level.warnings(scenarios))
    for warning in warnings:
        logger.warning(warning)
    portfolio_losses = scenarios.losses @ _share_vector(shares, scenarios)
    ranking = level.tail(scenarios).ranking(portfolio_losses)
    return Evaluation(
        var=float(portfolio_losses[ranking[-1]]),
        cvar=conditional_value_at_risk(portfolio_losses, scenarios, level),
        cvar_standard_error=cvar_standard_error(portfolio_losses, scenarios, level),
        expected_loss=float(scenarios.weights() @ portfolio_losses),
        rank=ranking.size,
        scenarios=len(scenarios),
        confidence=level.confidence,
        return_period=level.return_period,
        warnings=warnings,
    )


def _share_vector(shares: Any, scenarios: Scenarios) -> Floats:
    if shares is None:
        return np.ones(len(scenarios.contracts))
    if isinstance(shares, Mapping):
        shares = {"contract": list(shares), "share": list(shares.values())}
    elif not isinstance(shares, Table | pd.DataFrame):
        shares = {"share": shares}
    names = None if isinstance(shares, Table) else list(scenarios.contracts)
    table = in_order_of_losses(with_contract_column(shares, "shares", names), scenarios)
    column = table.find("share")
    if column is None:
        raise InputError(
            f"{table.source} has no 'share' column. It needs the columns 'contract' and 'share'."
        )
    return table.numbers(column)
