"""A portfolio problem, checked as a whole."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, suggestion
from bnc.model.contracts import Contracts, contract_names, with_contract_column
from bnc.model.quantities import (
    BUILT_IN,
    RISK_MEASURES,
    Constraint,
    Maximize,
    Minimize,
    Quantity,
    level_of,
    limits_of,
)
from bnc.model.risk import conditional_value_at_risk
from bnc.model.scenarios import Scenarios, has_column_names
from bnc.model.table import Table


class Problem:
    """Choose a share of each contract.

    Args:
        losses: (scenarios, contracts) losses at a share of 1; negative is a gain. A DataFrame
            or dict of columns names the contracts, and may hold id and `probability` columns.
            The columns of a plain array are the rows of `contracts` in order, or "0", "1", ...
        contracts: A DataFrame or dict of columns, with the names in a `contract` column or
            the index. `min_share` (default 0) and `max_share` (default 1) bound the shares.
            Constraints may refer to any other column.
        objective: A `Minimize` or `Maximize`.
        constraints: Any number of `Constraint`.
        probabilities: (scenarios,) summing to 1. By default all are equal.

    Raises:
        InputError: If the parts are invalid or do not fit together.
    """

    def __init__(
        self,
        losses: Any,
        contracts: Any = None,
        *,
        objective: Minimize | Maximize,
        constraints: Iterable[Constraint] = (),
        probabilities: Any = None,
    ) -> None:
        if not isinstance(objective, Minimize | Maximize):
            raise InputError(
                f'objective is {objective!r}. Write bnc.Minimize("var", confidence=0.995).'
            )
        self._objective = objective
        self._constraints = (
            (constraints,) if isinstance(constraints, Constraint) else (*constraints,)
        )
        for constraint in self._constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(
                    f"constraints holds {constraint!r}. Write each one like "
                    'bnc.Constraint("premium", min="50%").'
                )
        losses_table, contracts_table = _named_tables(losses, contracts)
        self._book = Book(Scenarios.of(losses_table, probabilities), contracts_table)
        self._book.check(objective, "objective")
        for number, constraint in enumerate(self._constraints, start=1):
            self._book.check(constraint, f"constraint {number}")

    @property
    def objective(self) -> Minimize | Maximize:
        return self._objective

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self._constraints

    @property
    def names(self) -> tuple[str, ...]:
        """The contracts, in the order of the columns of `losses`."""
        return self._book.scenarios.contracts

    @property
    def losses(self) -> Floats:
        """(scenarios, contracts), read-only."""
        return _read_only(self._book.scenarios.losses)

    @property
    def probabilities(self) -> Floats:
        """(scenarios,), read-only."""
        return _read_only(self._book.scenarios.weights())

    def __repr__(self) -> str:
        scenarios, contracts = self.losses.shape
        return (
            f"<Problem: {type(self.objective).__name__.lower()} {self.objective}; {scenarios:,} "
            f"scenarios, {contracts:,} contracts, {len(self.constraints)} constraint(s)>"
        )


class Book:
    """A problem's data. It measures quantities in the user's own units."""

    def __init__(self, scenarios: Scenarios, contracts: Table | None) -> None:
        self.scenarios = scenarios
        self.contracts = Contracts.of(contracts, scenarios)

    def check(self, quantity: Quantity, place: str) -> None:
        try:
            self.contracts.select(quantity.where)
            if is_linear(quantity):
                self.coefficients(quantity)
            if isinstance(quantity, Constraint):
                self.limits(quantity)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def coefficients(self, quantity: Quantity) -> Floats:
        """(contracts,) such that a linear quantity is coefficients · shares."""
        selected = self.contracts.select(quantity.where)
        if quantity.of == "share":
            return selected.astype(np.float64)
        if quantity.of == "expected_loss":
            return self.scenarios.weights() @ self.scenarios.losses * selected
        table = self.contracts.table
        column = table.find(quantity.of)
        if column is None:
            columns = [name for name in table.columns if name.casefold() != "contract"]
            raise InputError(
                f"{quantity.of!r} is neither a built-in quantity nor a column of {table.source}. "
                + suggestion(quantity.of, [*BUILT_IN, *columns])
                + ("" if columns else f" Give a contracts table with a {quantity.of!r} column.")
            )
        return table.numbers(column) * selected

    def measure(self, quantity: Quantity, shares: Floats) -> float:
        if is_linear(quantity):
            return float(self.coefficients(quantity) @ shares)
        selected_shares = shares * self.contracts.select(quantity.where)
        if quantity.of == "count":
            return float(np.count_nonzero(selected_shares))
        losses = self.scenarios.losses @ selected_shares
        if quantity.of == "cvar":
            return conditional_value_at_risk(losses, self.scenarios, level_of(quantity))
        return level_of(quantity).tail(self.scenarios).value_at_risk(losses)

    def limits(self, constraint: Constraint) -> tuple[float, float]:
        total = self.measure(constraint, np.ones(len(self.scenarios.contracts)))
        return limits_of(constraint, total)


def book_of(problem: Problem) -> Book:
    return problem._book


def is_linear(quantity: Quantity) -> bool:
    return quantity.of not in (*RISK_MEASURES, "count")


def warnings_of(problem: Problem) -> list[str]:
    """What looks unintended about a valid problem."""
    book = book_of(problem)
    found = [*book.scenarios.warnings, *book.contracts.warnings()]
    for quantity in (problem.objective, *problem.constraints):
        if quantity.of in RISK_MEASURES:
            found += level_of(quantity).warnings(book.scenarios)
    return list(dict.fromkeys(found))


def _named_tables(losses: Any, contracts: Any) -> tuple[Table, Table | None]:
    """Both tables with names. Only losses that have none take theirs by position."""
    losses_table = Table.of(losses, "losses")
    if contracts is None:
        return losses_table, None
    if has_column_names(losses):
        return losses_table, with_contract_column(contracts, "contracts", default_names=None)
    contracts_table = with_contract_column(contracts, "contracts", losses_table.columns)
    names = contract_names(contracts_table)
    if len(names) != len(losses_table.columns):
        raise InputError(
            f"losses has {len(losses_table.columns)} columns, but contracts has {len(names)} "
            "rows. Give losses a row for each scenario and a column for each contract."
        )
    if set(names) == set(losses_table.columns):
        return losses_table, contracts_table
    return Table(losses_table.frame.set_axis(names, axis="columns"), "losses"), contracts_table


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
