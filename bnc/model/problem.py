"""A portfolio problem, checked as a whole."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, located
from bnc.model.book import Book
from bnc.model.chance_constraint import ChanceConstraint
from bnc.model.contracts import Contracts, contract_names, with_contract_column
from bnc.model.goal import Goal, Limit
from bnc.model.measures import Risk
from bnc.model.quantities import Constraint, Maximize, Minimize
from bnc.model.scenarios import Scenarios, has_column_names
from bnc.model.table import Table


class Problem:
    """Choose a share of each contract.

    Args:
        losses: (scenarios, contracts) losses at a share of 1; negative is a gain. A DataFrame
            or dict of columns names the contracts, and may hold id and `probability` columns.
            The columns of a plain array are the rows of `contracts` in order, or "0", "1", ...
            None if every risk measure brings its own scenarios.
        contracts: A DataFrame or dict of columns, with the names in a `contract` column or
            the index. `min_share` (default 0), `max_share` (default 1), `min_line`, `step` and
            `fixed_share` restrict the shares. Constraints may refer to any other column.
        objective: A `Minimize` or `Maximize`.
        constraints: Any number of `Constraint` and `ChanceConstraint`.
        probabilities: (scenarios,) summing to 1. By default all are equal.
        defaults: `min_share`, `max_share`, `min_line` or `step` for contracts that give none.

    Raises:
        InputError: If the parts are invalid or do not fit together.
    """

    def __init__(
        self,
        losses: Any,
        contracts: Any = None,
        *,
        objective: Minimize | Maximize,
        constraints: Iterable[Constraint | ChanceConstraint] = (),
        probabilities: Any = None,
        defaults: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(objective, Minimize | Maximize):
            raise InputError(
                f'objective is {objective!r}. Write bnc.Minimize("var", confidence=0.995).'
            )
        self._objective = objective
        self._constraints = (*constraints,) if isinstance(constraints, Iterable) else (constraints,)
        for constraint in self._constraints:
            if not isinstance(constraint, Constraint | ChanceConstraint):
                raise InputError(
                    f"constraints holds {constraint!r}. Write each one like "
                    'bnc.Constraint("premium", min="50%").'
                )
        scenarios, table = _scenarios_and_contracts(losses, contracts, probabilities)
        self._book = Book(scenarios, Contracts.of(table, scenarios, defaults))
        self._goal = goal_on(self._book, objective, self._constraints)

    @property
    def objective(self) -> Minimize | Maximize:
        return self._objective

    @property
    def constraints(self) -> tuple[Constraint | ChanceConstraint, ...]:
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


def book_of(problem: Problem) -> Book:
    return problem._book


def goal_of(problem: Problem) -> Goal:
    return problem._goal


def goal_on(
    book: Book, objective: Minimize | Maximize, constraints: Iterable[Constraint | ChanceConstraint]
) -> Goal:
    sign = -1.0 if isinstance(objective, Maximize) else 1.0
    with located("objective"):
        measure = book.measure(objective)
        if objective.of == "count" and sign < 0:
            book.require_lines(book.contracts.select(objective.where), "the largest count")
    limits: list[Limit] = []
    for number, constraint in enumerate(constraints, start=1):
        with located(f"constraint {number}"):
            limits += book.limits(constraint, number)
    names, rules = book.scenarios.contracts, book.contracts.rules
    return Goal(names, rules, str(objective), measure, sign, tuple(limits))


def warnings_of(problem: Problem) -> list[str]:
    """What looks unintended about a valid problem."""
    book = book_of(problem)
    found = [*book.scenarios.warnings, *book.contracts.warnings()]
    for measure in goal_of(problem).measures():
        if isinstance(measure, Risk):
            found += measure.level.warnings(measure.scenarios)
    return list(dict.fromkeys(found))


def _scenarios_and_contracts(
    losses: Any, contracts: Any, probabilities: Any
) -> tuple[Scenarios, Table | None]:
    if losses is not None:
        losses_table, contracts_table = _named_tables(losses, contracts)
        return Scenarios.of(losses_table, probabilities), contracts_table
    if contracts is None or probabilities is not None:
        raise InputError("a problem without losses needs contracts, and takes no probabilities.")
    table = with_contract_column(contracts, "contracts", default_names=None)
    names = tuple(contract_names(table))
    return Scenarios(np.zeros((0, len(names))), names, None, "losses"), table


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
