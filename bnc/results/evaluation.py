"""The risk of a given portfolio."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount, error_note, rank_note
from bnc.inputs.tables.column_names import is_share_column
from bnc.inputs.tables.loss_tables import as_scenarios
from bnc.inputs.tables.read_settings import require_choice
from bnc.inputs.tables.scenarios import BASES, Scenarios
from bnc.inputs.tables.table import Table
from bnc.matrices import is_sparse, product
from bnc.model.contracts import (
    column_of_names,
    in_order_of_losses,
    including_lossless,
    listed_names,
    unlisted_contracts,
    with_contract_column,
)
from bnc.model.exposure import largest_by_scenario
from bnc.model.problem import Problem, problem_data
from bnc.model.reading import ColumnAccount
from bnc.model.risk import ConfidenceLevel, conditional_value_at_risk, cvar_standard_error

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The risk figures of one portfolio, in the units of the losses.

    The VaR is the `rank`-th largest of the `scenarios` losses.
    """

    var: float
    cvar: float
    cvar_standard_error: float | None
    expected_loss: float
    rank: int
    scenarios: int
    confidence: float | None
    return_period: float | None
    basis: str
    warnings: tuple[str, ...]

    def summary(self) -> str:
        """The figures as text for people."""
        confidence_level = str(ConfidenceLevel(self.confidence, self.return_period))
        confidence_level += " occurrence" if self.basis == "occurrence" else ""
        rows = [
            (f"{confidence_level} VaR", amount(self.var), rank_note(self.rank, self.scenarios)),
            (f"{confidence_level} CVaR", amount(self.cvar), error_note(self.cvar_standard_error)),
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
    basis: str = "aggregate",
    probabilities: Any = None,
) -> Evaluation:
    """VaR, CVaR and expected loss of a portfolio.

    Args:
        losses: A `Problem`, or losses as `Problem` takes them.
        shares: Contract name → share (a dict or Series), or (contracts,) in the order of
            the loss columns, or from `read_shares`. A contract that is not named has a share of
            0. By default 1 for every contract.
        confidence: In (0, 1). Give this or `return_period`.
        return_period: In years, above 1.
        basis: "aggregate" (AEP) sums a year's events, and "occurrence" (OEP) takes the
            portfolio's largest loss from one event. The expected loss is always of the sum.
        probabilities: (scenarios,) summing to 1. A `Problem` brings its own.
    """
    confidence_level = ConfidenceLevel(confidence, return_period)
    require_choice(basis, "basis", BASES)
    if not isinstance(losses, Problem):
        scenarios = as_scenarios(
            losses, probabilities, () if is_sparse(losses) else _names_in(shares)
        )
    elif probabilities is None:
        scenarios = problem_data(losses).scenarios
    else:
        raise InputError("A Problem has its own probabilities. Pass problem.losses to use others.")
    if not len(scenarios):
        raise InputError("this problem has no losses of its own. Pass the losses to evaluate on.")
    scenarios, table = shares_table(shares, scenarios)
    vector = share_vector(table, scenarios)
    warnings = (*scenarios.warnings, *table.warnings, *confidence_level.warnings(scenarios))
    if isinstance(losses, Problem) and shares is None:
        warnings += _unused_book_in_force(losses)
    for warning in warnings:
        logger.warning(warning)
    rows, starts = scenarios.rows(basis)
    # Summed as a solve sums them, so that the two agree to the last bit.
    portfolio_losses = largest_by_scenario(product(rows, vector), starts)
    ranking = confidence_level.tail(scenarios).ranking(portfolio_losses)
    return Evaluation(
        var=float(portfolio_losses[ranking[-1]]),
        cvar=conditional_value_at_risk(portfolio_losses, scenarios, confidence_level),
        cvar_standard_error=cvar_standard_error(portfolio_losses, scenarios, confidence_level),
        expected_loss=float(scenarios.weights() @ (scenarios.losses @ vector)),
        rank=ranking.size,
        scenarios=len(scenarios),
        confidence=confidence_level.confidence,
        return_period=confidence_level.return_period,
        basis=basis or "aggregate",
        warnings=warnings,
    )


def _unused_book_in_force(problem: Problem) -> tuple[str, ...]:
    """The warning that shares of 1 are evaluated, if the problem has other ones in force."""
    if not problem_data(problem).contracts.table.find("current_share"):
        return ()
    return (
        "The figures are for a share of 1 in every contract, and not for current_share. "
        "`impact` gives those of the book in force.",
    )


def shares_table(shares: Any, scenarios: Scenarios) -> tuple[Scenarios, Table]:
    """The scenarios with any lossless contract that the shares name, and a row for each."""
    table = _with_unwritten(_named_shares(shares, scenarios), scenarios)
    scenarios = including_lossless(scenarios, table)
    return scenarios, in_order_of_losses(table, scenarios)


def share_vector(shares: Any, scenarios: Scenarios) -> Floats:
    """(contracts,) from any form of shares that `evaluate` takes."""
    given = _named_shares(shares, scenarios)
    table = in_order_of_losses(_with_unwritten(given, scenarios), scenarios)
    for warning in table.warnings[len(given.warnings) :]:
        logger.warning(warning)
    return table.numbers(share_column(table))


def _with_unwritten(table: Table, scenarios: Scenarios) -> Table:
    """With a share of 0 for each contract that it leaves out."""
    unwritten = unlisted_contracts(table, scenarios)
    if not unwritten:
        return table
    rows = {table.find("contract"): unwritten, share_column(table): 0.0}
    frame = pd.concat([pd.DataFrame(rows, index=unwritten), table.frame])[table.columns]
    warning = f"{table.source} has no row for {listing(unwritten)}, so their share is 0."
    return replace(table, frame=frame, warnings=(*table.warnings, warning))


def share_column(table: Table) -> str:
    """The column of a shares table that holds the shares, as fractions."""
    column = table.find("share") or table.find("shares")
    if column is not None:
        return column
    # A Series without a name is saved under the heading 0 by pandas, and x by R.
    found = [name for name in table.columns if is_share_column(name) or name in ("0", "x")]
    if len(found) != 1:
        raise InputError(
            f"{table.source} has no 'share' column. It needs the columns 'contract' and 'share'."
        )
    weights = table.numbers(found[0])
    is_percent = "%" in found[0] or abs(weights.sum() - 100) < 0.5
    if is_percent and np.abs(weights).max() > 1:
        raise InputError(
            f"{table.source}, column {found[0]!r} seems to be in percent. Write 0.3 or 30% for "
            "30, or call the column 'share' to have the numbers taken as they are."
        )
    return found[0]


def shares_account(given: Table, named: Table) -> ColumnAccount:
    """What became of the columns of a shares file, which `shares_table` has `named`."""
    used = {given.find("contract") or column_of_names(given), share_column(named)}
    is_result = given.find("format_version")  # whose other columns repeat the solve's summary
    columns = [column for column in given.columns if column in used or not is_result]
    return ColumnAccount.of(given.source, columns, used)


def _names_in(shares: Any) -> list[str]:
    if isinstance(shares, Mapping | pd.Series):
        return [str(name) for name, _ in shares.items()]
    return listed_names(shares) if isinstance(shares, Table) else []


def _named_shares(shares: Any, scenarios: Scenarios) -> Table:
    if shares is None:
        shares = dict.fromkeys(scenarios.contracts, 1.0)
    if isinstance(shares, Mapping):
        if not shares:
            raise InputError("there are no shares, as after a solve that found no portfolio.")
        shares = {"contract": list(shares), "share": list(shares.values())}
    elif not isinstance(shares, Table | pd.DataFrame | str | Path):
        shares = {"share": shares}
    names = None if isinstance(shares, Table) else list(scenarios.contracts)
    return with_contract_column(shares, "shares", names)
