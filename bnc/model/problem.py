"""A portfolio problem, checked as a whole."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError, located
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.loss_tables import as_scenarios, has_column_names
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.payments import after_terms
from bnc.matrices import cells_of, dense, is_sparse
from bnc.model.chance_constraint import ChanceConstraint
from bnc.model.contracts import (
    Contracts,
    contract_names,
    including_lossless,
    listed_names,
    with_contract_column,
)
from bnc.model.layered_contracts import (
    contracts_with_terms,
    listed_layers,
    listed_subjects,
    terms_of,
    terms_table,
)
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Constraint, Maximize, Minimize
from bnc.model.reading import Reading
from bnc.model.resolved_problem import Limit, ResolvedProblem
from bnc.model.used_columns import contract_columns_of, event_columns_of, quantities_in


class Problem:
    """A portfolio problem: the contracts, their losses, an objective and constraints.

    Its solution is a share of each contract.

    Args:
        losses: (scenarios, contracts) losses at a share of 1; negative is a gain. A DataFrame
            or dict of columns names the contracts, and may hold id and `probability` columns.
            The columns of a plain array are the rows of `contracts` in order, or "0", "1", ...
            Files and long tables come through `read_losses`, and event loss tables through
            `simulate`. A SciPy sparse matrix counts as a plain array.
            None if every risk measure brings its own scenarios.
        contracts: A DataFrame or dict of columns, with the names in a `contract` column or
            the index. `min_share` (default 0), `max_share` (default 1), `min_line`, `step` and
            `fixed_share` restrict the shares. Constraints may refer to any other column.
            A file comes through `read_contracts`.
        objective: A `Minimize` or `Maximize`.
        constraints: Any number of `Constraint` and `ChanceConstraint`.
        probabilities: (scenarios,) summing to 1. By default all are equal.
        defaults: `min_share`, `max_share`, `min_line` or `step` for contracts that give none.
        terms: A table of layers, with `contract` and any of `subject`, `attachment`, `limit`,
            `franchise`, `aggregate_deductible`, `aggregate_limit`, `reinstatements`,
            `reinstatement_rate`, `premium` and `costs`. Then `losses` are those of the subjects,
            the layers are the contracts, and `contracts` may be left out. A file, or a table
            whose columns need explaining, comes through `read_terms`.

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
        terms: Any = None,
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
        contracts = None if contracts is None else Table.of(contracts, "contracts")
        if terms is None:
            scenarios, table = _scenarios_and_contracts(losses, contracts, probabilities)
            self._data = ProblemData(scenarios, Contracts.of(table, scenarios, defaults, contracts))
        else:
            used = contract_columns_of(quantities_in([objective, *self._constraints]))
            self._data = _layered_data(losses, contracts, probabilities, defaults, terms, used)
        self._resolved = resolve_on(self._data, objective, self._constraints)

    @property
    def objective(self) -> Minimize | Maximize:
        """What is minimised or maximised."""
        return self._objective

    @property
    def constraints(self) -> tuple[Constraint | ChanceConstraint, ...]:
        """The constraints, in the order given."""
        return self._constraints

    @property
    def names(self) -> tuple[str, ...]:
        """The contracts, in the order of the columns of `losses`."""
        return self._data.scenarios.contracts

    @property
    def contracts(self) -> pd.DataFrame:
        """A copy of the contracts table, indexed by `names`. It does not show the `defaults`."""
        return self._data.contracts.to_frame()

    @property
    def losses(self) -> Any:
        """(scenarios, contracts) losses at a share of 1, after any terms, as a read-only array.

        Beyond 250 million cells, it is a copy as a SciPy CSR array.
        """
        losses = self._data.scenarios.losses
        is_too_large = cells_of(losses) > size_limits.LOSSES.most
        return losses.copy() if is_too_large else _read_only(dense(losses))

    @property
    def probabilities(self) -> Floats:
        """(scenarios,) summing to 1, read-only."""
        return _read_only(self._data.scenarios.weights())

    def summary(self) -> str:
        """What was read: scenarios, contracts, and what became of each column."""
        return reading_of(self).summary()

    def __repr__(self) -> str:
        scenarios, contracts = self._data.scenarios.losses.shape
        return (
            f"<Problem: {type(self.objective).__name__.lower()} {self.objective}; {scenarios:,} "
            f"scenarios, {contracts:,} contracts, {len(self.constraints)} constraint(s)>"
        )


def problem_data(problem: Problem) -> ProblemData:
    """The scenarios and the contracts table of a problem."""
    return problem._data


def resolved_problem(problem: Problem) -> ResolvedProblem:
    """The objective and the constraints of a problem, as functions of the shares."""
    return problem._resolved


def reading_of(problem: Problem) -> Reading:
    """What was read for a problem, to show to the user."""
    data = problem._data
    quantities = list(quantities_in([problem.objective, *problem.constraints]))
    return data.reading(contract_columns_of(quantities), event_columns_of(quantities))


def require_problem(problem: object) -> Problem:
    """`problem` itself, or an InputError if it is anything else."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"a Problem is needed, not a {type(problem).__name__}. Make one with bnc.read(path)."
        )
    return problem


def with_scenarios(problem: Problem, scenarios: Scenarios) -> Problem:
    """The same problem on other losses of the same contracts."""
    other = copy.copy(problem)
    other._data = replace(problem._data, scenarios=scenarios)
    other._resolved = resolve_on(other._data, problem.objective, problem.constraints)
    return other


def resolve_on(
    data: ProblemData,
    objective: Minimize | Maximize,
    constraints: Iterable[Constraint | ChanceConstraint],
) -> ResolvedProblem:
    """Turn an objective and constraints, in the user's words, into measures on `data`."""
    sign = -1.0 if isinstance(objective, Maximize) else 1.0
    with located("objective"):
        measure = data.measure(objective)
        if objective.of == "count" and sign < 0:
            data.require_lines(data.contracts.select(objective.where), "the largest count")
    limits: list[Limit] = []
    for number, constraint in enumerate(constraints, start=1):
        with located(f"constraint {number}"):
            limits += data.limits(constraint, number)
    names = data.scenarios.contracts
    rules = data.contracts.rules
    return ResolvedProblem(names, rules, str(objective), measure, sign, tuple(limits))


def warnings_of(problem: Problem) -> list[str]:
    """What looks unintended about a valid problem."""
    data = problem_data(problem)
    found = data.warnings()
    for risk in resolved_problem(problem).risks:
        found += risk.warnings()
    return list(dict.fromkeys(found))


def _layered_data(
    losses: Any,
    contracts: Table | None,
    probabilities: Any,
    defaults: Mapping[str, float] | None,
    terms: Any,
    used: list[str],
) -> ProblemData:
    """The data of a problem whose contracts are layers. It refers to the columns in `used`."""
    given = terms_table(terms)
    if losses is None:
        raise InputError("terms apply to losses. Give the losses of their subjects.")
    subjects = as_scenarios(
        losses, probabilities, () if is_sparse(losses) else listed_subjects(given)
    )
    layers = terms_of(given, subjects, used)
    scenarios = after_terms(subjects, layers)
    listed = listed_layers(contracts, scenarios)
    table = contracts_with_terms(listed, layers, subjects, used)
    return ProblemData(scenarios, Contracts.of(table, scenarios, defaults, contracts), layers)


def _scenarios_and_contracts(
    losses: Any, contracts: Any, probabilities: Any
) -> tuple[Scenarios, Table | None]:
    if losses is not None:
        named_losses, listed = _named_tables(losses, contracts)
        scenarios = as_scenarios(named_losses, probabilities, listed_names(listed))
        return (scenarios if listed is None else including_lossless(scenarios, listed)), listed
    if contracts is None or probabilities is not None:
        raise InputError("a problem without losses needs contracts, and takes no probabilities.")
    table = with_contract_column(contracts, "contracts", default_names=None)
    names = tuple(contract_names(table))
    return Scenarios(np.zeros((0, len(names))), names, None, "losses"), table


def _named_tables(losses: Any, contracts: Any) -> tuple[Any, Table | None]:
    """Both tables with names. Only losses that have none take theirs by position."""
    if contracts is None:
        return losses, None
    if has_column_names(losses):
        return losses, with_contract_column(contracts, "contracts", default_names=None)
    # Of a sparse matrix, only the number of columns matters here.
    losses_table = Table.of(
        np.zeros((0, losses.shape[-1])) if is_sparse(losses) else losses, "losses"
    )
    contracts_table = with_contract_column(contracts, "contracts", losses_table.columns)
    names = contract_names(contracts_table)
    if len(names) != len(losses_table.columns):
        raise InputError(
            f"losses has {len(losses_table.columns)} columns, but contracts has {len(names)} "
            "rows. Give losses a row for each scenario and a column for each contract."
        )
    if is_sparse(losses):
        return losses, contracts_table
    if set(names) == set(losses_table.columns):
        return losses_table, contracts_table
    return Table(losses_table.frame.set_axis(names, axis="columns"), "losses"), contracts_table


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
