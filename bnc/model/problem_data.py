"""A problem's data, which turns the user's quantities into measures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.data.column_names import squeezed
from bnc.data.loss_tables import as_scenarios, has_column_names
from bnc.data.scenarios import Scenarios
from bnc.errors import InputError, listing, suggestion
from bnc.model.chance_constraint import ChanceConstraint, risk_of
from bnc.model.contracts import Contracts, with_contracts
from bnc.model.exposure import Exposure
from bnc.model.measures import Convex, Count, Linear, Measure, Risk
from bnc.model.quantities import (
    BUILT_IN,
    CVAR_SYNONYMS,
    RETURN,
    RISK_MEASURES,
    Constraint,
    Quantity,
    confidence_level_of,
    limits_of,
)
from bnc.model.resolved_problem import Limit


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The scenarios and contracts of a problem, on which quantities become measures."""

    scenarios: Scenarios  # of no rows, if the problem was given no losses
    contracts: Contracts

    def measure(self, quantity: Quantity) -> Measure:
        """The quantity as a function of the shares, in the user's units."""
        if callable(quantity.of):
            return Convex(quantity.of)
        selected = self.contracts.select(quantity.where)
        if quantity.of == "count":
            return Count(self.contracts.groups(selected, quantity.distinct))
        if quantity.of == "share":
            return Linear(selected.astype(np.float64))
        if self.is_expected_return(quantity):
            scenarios = self._scenarios_of(quantity)
            return Linear(0.0 - (scenarios.weights() @ scenarios.losses) * selected)
        if quantity.of not in BUILT_IN:
            return Linear(self._column(quantity.of) * selected)
        scenarios = self._scenarios_of(quantity)
        exposure = self.exposure(quantity, scenarios)
        if quantity.of == "expected_loss":
            return Linear((scenarios.weights() @ scenarios.losses - exposure.net) * selected)
        return Risk(quantity.of, confidence_level_of(quantity), scenarios, exposure)

    def is_expected_return(self, quantity: Quantity) -> bool:
        """Whether the quantity is `return`, and no column of the contracts table is called so."""
        is_named = isinstance(quantity.of, str) and quantity.of.casefold() == RETURN
        return is_named and not self.contracts.table.find(RETURN)

    def exposure(self, quantity: Quantity, scenarios: Scenarios) -> Exposure:
        """Each scenario's loss, for the contracts and on the basis that the quantity names."""
        selected = self.contracts.select(quantity.where)
        net = self._column(quantity.net_of) if quantity.net_of else np.zeros(selected.size)
        matrix, starts = scenarios.rows(quantity.basis)
        return Exposure(matrix, selected, net, starts)

    def limits(self, constraint: Constraint | ChanceConstraint, number: int) -> Iterator[Limit]:
        """The limits that the user's constraint `number` (from 1) stands for."""
        if isinstance(constraint, ChanceConstraint):
            risk = risk_of(constraint, self.contracts.rules, self.scenarios)
            yield Limit(str(constraint), number, risk, -np.inf, 0.0)
            return
        for part in self.parts(constraint):
            measure, selected = self.measure(part), self.contracts.select(part.where)
            least, most = limits_of(part, partial(measure.value, np.ones(selected.size)))
            if isinstance(measure, Count):  # 58% of 50 is 29, and not just under it
                least, most = round(least, 9), round(most, 9)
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
        """One constraint for each group, if it has `per`."""
        if constraint.per is None:
            return [constraint]
        column = self.contracts.column(constraint.per, "per")
        values = self.contracts.values(column, self.contracts.select(constraint.where))
        where = dict(constraint.where or {})
        return [replace(constraint, per=None, where={**where, column: v}) for v in values]

    def _column(self, name: str) -> Floats:
        table = self.contracts.table
        column = table.find(name)
        if column is None and squeezed(name) in CVAR_SYNONYMS:
            raise InputError(f"{name!r} is the CVaR. Give it a confidence or a return_period.")
        if column is None:
            columns = [name for name in table.columns if name.casefold() != "contract"]
            raise InputError(
                f"{name!r} is neither a built-in quantity nor a column of {table.source}. "
                + suggestion(name, dict.fromkeys([*BUILT_IN, RETURN, *columns]))
                + ("" if columns else f" Give a contracts table with a {name!r} column.")
            )
        return table.numbers(column)

    def _scenarios_of(self, quantity: Quantity) -> Scenarios:
        if quantity.losses is not None:
            return self._own_scenarios(quantity.losses, quantity.probabilities)
        if not len(self.scenarios):
            what = "VaR and CVaR need" if quantity.of in RISK_MEASURES else "this needs"
            raise InputError(f"{what} losses. Give them to the problem, or here as `losses`.")
        return self.scenarios

    def _own_scenarios(self, losses: Any, probabilities: Any) -> Scenarios:
        names = self.scenarios.contracts
        own = as_scenarios(losses, probabilities, names)
        if not has_column_names(losses) and len(own.contracts) == len(names):
            return replace(own, contracts=names)
        return with_contracts(own, names)
