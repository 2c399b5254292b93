"""What each contract adds to a portfolio's risk and profit."""

from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.matrices import columns_of
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear
from bnc.model.problem import Problem, problem_data
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import PROFIT, Quantity
from bnc.model.tail_risks import VaR
from bnc.results.out_of_sample import headline_var
from bnc.results.portfolio_tail import PortfolioTail


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """One contract's part in a portfolio, at the problem's first level of risk.

    Attributes:
        contract: Its name.
        share: Its share in the portfolio.
        marginal_var: By how much the VaR falls if the contract is dropped. These do not add up.
        cvar: Its mean loss in the years that make up the CVaR. These sum to the CVaR.
        cvar_part: That as a part of the CVaR. None if the CVaR is about 0.
        profit: Its expected profit. None without premiums.
    """

    contract: str
    share: float
    marginal_var: float
    cvar: float
    cvar_part: float | None
    profit: float | None


def contributions_of(problem: Problem, shares: Floats) -> tuple[Contribution, ...]:
    """For each contract. Empty if the problem has no losses of its own."""
    data = problem_data(problem)
    if not len(data.scenarios):
        return ()
    risk = data.measure(headline_var(problem))
    assert isinstance(risk, VaR)
    parts = PortfolioTail.of(risk, shares).contributions
    marginal = _marginal_vars(risk, shares)
    # A part of a total near 0 says nothing.
    total = parts.sum() if abs(parts.sum()) > 1e-6 * np.abs(parts).sum() else 0.0
    profit = profit_of(data)
    return tuple(
        Contribution(
            contract=name,
            share=float(shares[j]),
            marginal_var=float(marginal[j]),
            cvar=float(parts[j]),
            cvar_part=float(parts[j] / total) if total else None,
            profit=float(profit.coefficients[j] * shares[j]) + 0.0 if profit else None,
        )
        for j, name in enumerate(problem.names)
    )


def usual_figures(problem: Problem) -> list[Quantity]:
    """The VaR, CVaR, expected loss, premium and profit, as far as the problem has them."""
    data = problem_data(problem)
    quantities = []
    if len(data.scenarios):
        var = headline_var(problem)
        quantities += [var, replace(var, of="cvar"), Quantity("expected_loss")]
    if _is_numeric(data, "premium"):
        quantities.append(Quantity("premium"))
    return [*quantities, Quantity(PROFIT)] if profit_of(data) else quantities


def profit_of(data: ProblemData) -> Linear | None:
    """None if the tables do not give it. Their columns need not make sense until they are used."""
    try:
        profit = data.measure(Quantity(PROFIT))
    except InputError:
        return None
    return profit if isinstance(profit, Linear) else None


def _is_numeric(data: ProblemData, name: str) -> bool:
    column = data.contracts.table.find(name)
    return column is not None and bool(
        np.isfinite(data.contracts.table.numbers_or_nan(column)).all()
    )


def _marginal_vars(risk: VaR, shares: Floats) -> Floats:
    exposure = risk.exposure
    marginal = np.zeros(shares.size)
    assert isinstance(exposure, Exposure)
    losses = exposure.row_losses(shares)
    written = np.flatnonzero(shares * exposure.selected)
    var = risk.of_rows(losses)
    for j, column in zip(written, columns_of(exposure.matrix, written), strict=True):
        marginal[j] = var - risk.of_rows(losses - shares[j] * (column - exposure.net[j]))
    return marginal
