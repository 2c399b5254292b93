"""A problem's data, which turns the user's quantities into measures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.errors import InputError, listing, located, suggestion
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.loss_tables import as_scenarios, has_column_names
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.terms.terms import Terms
from bnc.inputs.terms.terms_table import SHARE_COLUMNS
from bnc.matrices import difference, scaled_columns
from bnc.model.chance_constraint import ChanceConstraint, risk_of
from bnc.model.contracts import Contracts, column_of_names, with_contracts
from bnc.model.exposure import Exposure
from bnc.model.layered_contracts import losses_of_layers
from bnc.model.measures import Convex, Count, Distance, Linear, Measure, Ratio, Risk
from bnc.model.premiums import premium_less_costs, premium_warnings, premiums
from bnc.model.quantities import (
    BUILT_IN,
    CVAR_SYNONYMS,
    DISTANCES,
    OF_LOSSES,
    PROFIT,
    REPLACED_BY_A_COLUMN,
    RETURN,
    Constraint,
    Maximize,
    Quantity,
    confidence_level_of,
    keys_of_losses,
    limits_of,
    require_kept_small,
)
from bnc.model.reading import ColumnAccount, Reading
from bnc.model.resolved_problem import Limit
from bnc.model.risk_measures import RISK_MEASURES, TAIL_RISKS
from bnc.model.tail_risks import TailRisk

_MOST_GROUPS_OF_EVENTS = 200


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The scenarios and contracts of a problem, on which quantities become measures."""

    scenarios: Scenarios  # of no rows, if the problem was given no losses
    contracts: Contracts
    terms: Terms | None = None  # which have been applied to the scenarios
    _own: list[tuple[Any, Any, Scenarios]] = field(default_factory=list, repr=False)

    def measure(self, quantity: Quantity) -> Measure:
        """The quantity as a function of the shares, in the user's units."""
        if callable(quantity.of):
            return Convex(quantity.of)
        if isinstance(quantity, Maximize) and quantity.divided_by:
            return self._ratio(replace(quantity, divided_by=None), quantity.divided_by)
        selected = self.contracts.select(quantity.where)
        name = self.built_in(quantity)
        if name in DISTANCES:
            return self._distance(quantity, selected)
        if name is None:
            if keys := ["weighted_by"] if quantity.weighted_by else keys_of_losses(quantity):
                raise InputError(
                    f"{quantity.of!r} is a column here, and takes no {keys[0]}. Rename it."
                )
            return Linear(self._column(quantity.of) * selected)
        if name == "count":
            return Count(self.contracts.groups(selected, quantity.distinct))
        if name == "share":
            return Linear(selected.astype(np.float64))
        scenarios = self._scenarios_of(quantity)
        exposure = self.exposure(quantity, scenarios)
        if name in RISK_MEASURES:
            return _risk(RISK_MEASURES[name], quantity, scenarios, exposure)
        expected_loss = (scenarios.weights() @ exposure.matrix - exposure.net) * selected
        return Linear(expected_loss if name == "expected_loss" else 0.0 - expected_loss)

    def built_in(self, quantity: Quantity) -> str | None:
        """The quantity's name if it is one of bnc's, and None for a column or a function."""
        name = quantity.of.casefold() if isinstance(quantity.of, str) else None
        is_ours = name in BUILT_IN or (
            name in REPLACED_BY_A_COLUMN and not self.contracts.table.find(name)
        )
        return name if is_ours else None

    def depends_on_losses(self, quantity: Quantity) -> bool:
        """Whether it would have another value on other years."""
        return self.built_in(quantity) in (*OF_LOSSES, RETURN, PROFIT) and quantity.losses is None

    def exposure(self, quantity: Quantity, scenarios: Scenarios) -> Exposure:
        """Each scenario's loss, for the contracts, events and basis that the quantity names."""
        selected = self.contracts.select(quantity.where)
        scenarios = scenarios.of_events(quantity.events) if quantity.events else scenarios
        matrix, starts = scenarios.rows(quantity.basis)
        net = self._column(quantity.net_of) if quantity.net_of else np.zeros(selected.size)
        if quantity.net or self.built_in(quantity) == PROFIT:
            net = premium_less_costs(self.contracts.table, self.scenarios)
            if (reinstated := scenarios.reinstated(quantity.basis)) is not None:
                matrix = difference(matrix, scaled_columns(reinstated, net))
        return Exposure(matrix, selected, net, starts)

    def limits(self, constraint: Constraint | ChanceConstraint, number: int) -> Iterator[Limit]:
        """The limits that the user's constraint `number` (from 1) stands for."""
        if isinstance(constraint, ChanceConstraint):
            risk = risk_of(constraint, self.contracts.rules, self.scenarios)
            yield Limit(str(constraint), number, risk, -np.inf, 0.0)
            return
        for part in self.parts(constraint):
            measure = self.measure(part)
            selected = self.contracts.select(part.where)
            whole = np.ones(selected.size)
            if isinstance(measure, Distance) and self.built_in(part) == "turnover":
                whole = 0.0 * whole  # to drop all of the book in force is a turnover of 100%
            least, most = limits_of(part, partial(measure.value, whole))
            if isinstance(measure, Count):  # 58% of 50 is 29, and not just under it
                least = round(least, 9)
                most = round(most, 9)
            if isinstance(measure, Count) and least > 0:
                self.require_lines(selected, "a min on count")
            yield Limit(str(part), number, measure, least, most, selected if part.if_used else None)

    def require_lines(self, selected: Flags, purpose: str) -> None:
        """Refuse to count contracts whose shares may be arbitrarily close to 0."""
        rules = self.contracts.rules
        may_be_tiny = (rules.least_written == 0) & (rules.lower <= 0) & (rules.upper >= 0)
        may_be_tiny &= selected & (rules.lower < rules.upper)
        if may_be_tiny.any():
            raise InputError(
                f"{purpose} is met by an arbitrarily small share in "
                f"{listing(np.array(self.scenarios.contracts)[may_be_tiny], most=3)}. "
                "Give these contracts a min_line or a step."
            )

    def parts(self, constraint: Constraint) -> list[Constraint]:
        """One constraint for each group, if it has `per` or `per_events`."""
        parts = [constraint]
        where = constraint.where or {}
        wanted = constraint.events or {}
        if constraint.per is not None:
            column = self.contracts.column(constraint.per, "per")
            values = self.contracts.values(column, self.contracts.select(where))
            parts = [replace(constraint, per=None, where={**where, column: v}) for v in values]
        if constraint.per_events is not None:
            events = self._scenarios_of(constraint).described_events("per_events")
            column = events.rows.column(constraint.per_events, "per_events")
            values = events.values(column, wanted) or [""]  # an empty column is then refused
            if len(values) > _MOST_GROUPS_OF_EVENTS:
                raise InputError(
                    f"per_events: column {column!r} has {len(values):,} values, and each would be "
                    f"a limit. Name a column with at most {_MOST_GROUPS_OF_EVENTS}."
                )
            parts = [
                replace(part, per_events=None, events={**wanted, column: value})
                for part in parts
                for value in values
            ]
        return parts

    def current_shares(self) -> Floats | None:
        """The book in force, if the contracts table has it. An empty cell is a new contract."""
        column = self.contracts.table.find("current_share")
        return None if column is None else self.contracts.table.numbers_or(column, 0.0)

    def other_scenarios(self, losses: Any, probabilities: Any = None) -> Scenarios:
        """Other losses for the same contracts. Layers get their terms there too."""
        if self.terms:
            return losses_of_layers(losses, probabilities, self.terms)
        names = self.scenarios.contracts
        other = as_scenarios(losses, probabilities, names)
        if not has_column_names(losses) and len(other.contracts) == len(names):
            return replace(other, contracts=names)
        return with_contracts(other, names)

    def warnings(self) -> list[str]:
        """What looks unintended about the tables, those of single quantities included."""
        tables = [self.scenarios, *(scenarios for _, _, scenarios in self._own)]
        found = [warning for scenarios in tables for warning in scenarios.warnings]
        found += self.contracts.warnings()
        return found + premium_warnings(self.contracts.table, self.scenarios)

    def reading(self, contract_columns: list[str], event_columns: list[str]) -> Reading:
        """What was read, given the columns that the objective and the constraints refer to."""
        table = self.contracts.table
        always = ("contract", "premium", *SHARE_COLUMNS)
        used = {table.find(name) for name in (*always, *contract_columns)}
        if table.find("premium"):
            used.add(table.find("costs"))  # in the profit that each result shows
        accounts = []
        given = self.contracts.given
        if terms := self.terms:
            own = set(map(squeezed, given.columns if given else ()))
            in_use = [c for c in terms.columns if table.find(c) in used and squeezed(c) not in own]
            accounts.append(
                ColumnAccount.of(terms.table.source, terms.columns, in_use, terms.applied)
            )
        if given:
            naming = [] if given.find("contract") or not given.path else [column_of_names(given)]
            accounts.append(ColumnAccount.of(given.source, given.columns, {*used, *naming}))
        labels = self.scenarios.events.rows.labels if self.scenarios.events else None
        return Reading(
            self.scenarios,
            tables=(terms.table, table) if terms else (table,),
            accounts=tuple(accounts),
            used_labels=tuple(filter(None, map(labels.find, event_columns))) if labels else (),
            layers=terms.examples() if terms else {},
        )

    def _distance(self, quantity: Quantity, selected: Flags) -> Measure:
        table = self.contracts.table
        centre: Floats = np.zeros(selected.size)
        weights = selected * (self._column(quantity.weighted_by) if quantity.weighted_by else 1.0)
        if (weights < 0).any():
            place = table.place(int(weights.argmin()), quantity.weighted_by)
            raise InputError(f"{place}: a weight cannot be negative. Name another column.")
        if self.built_in(quantity) == "turnover":
            if (current := self.current_shares()) is None:
                raise InputError(
                    f"turnover is from the book in force. Add a column 'current_share' to "
                    f"{table.source}, with 0 for a new contract."
                )
            centre = current
        elif (self.contracts.rules.lower >= 0).all():
            return Linear(weights)
        require_kept_small(quantity)
        return Distance(weights, centre)

    def _ratio(self, numerator: Quantity, divisor: Quantity) -> Ratio:
        above = self.measure(numerator)
        with located("divided_by"):
            below = self.measure(divisor)
        if not (isinstance(above, Linear) and isinstance(below, Linear | Risk)):
            raise InputError(
                f"{numerator} / {divisor} cannot be maximized. Divide a sum over the contracts, "
                "such as profit, by a risk, such as a VaR, or by another such sum."
            )
        return Ratio(above, below, str(numerator), str(divisor))

    def _column(self, name: str) -> Floats:
        table = self.contracts.table
        column = table.find(name)
        if column is None and squeezed(name) in CVAR_SYNONYMS:
            raise InputError(f"{name!r} is the CVaR. Give it a confidence or a return_period.")
        if column is None:
            columns = [name for name in table.columns if name.casefold() != "contract"]
            raise InputError(
                f"{name!r} is neither a built-in quantity nor a column of {table.source}. "
                + suggestion(name, dict.fromkeys([*BUILT_IN, *REPLACED_BY_A_COLUMN, *columns]))
                + ("" if columns else f" Give a contracts table with a {name!r} column.")
            )
        is_premium = column == table.find("premium")
        return premiums(table, self.scenarios) if is_premium else table.numbers(column)

    def _scenarios_of(self, quantity: Quantity) -> Scenarios:
        if quantity.losses is not None:
            return self._own_scenarios(quantity.losses, quantity.probabilities)
        if not len(self.scenarios):
            what = "VaR and CVaR need" if quantity.of in TAIL_RISKS else "this needs"
            raise InputError(f"{what} losses. Give them to the problem, or here as `losses`.")
        return self.scenarios

    def _own_scenarios(self, losses: Any, probabilities: Any) -> Scenarios:
        """Each table is read once, however many limits and figures refer to it."""
        for known_losses, known_probabilities, scenarios in self._own:
            if known_losses is losses and known_probabilities is probabilities:
                return scenarios
        self._own.append((losses, probabilities, self.other_scenarios(losses, probabilities)))
        return self._own[-1][-1]


def _risk(
    measure: type[Risk], quantity: Quantity, scenarios: Scenarios, exposure: Exposure
) -> Risk:
    if issubclass(measure, TailRisk):
        return measure(scenarios, exposure, confidence_level_of(quantity))
    require_kept_small(quantity)  # only now is its name known to be no column's
    return measure(scenarios, exposure)
