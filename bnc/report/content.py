"""The figures of the report. The template decides how they look."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Quantity
from bnc.model.resolved_problem import Limit
from bnc.model.tail_risks import VaR
from bnc.report.chart import Curve, ep_chart
from bnc.report.reference import Reference
from bnc.results.contributions import contributions_of, profit_of, usual_figures
from bnc.results.out_of_sample import OutOfSample, headline_var
from bnc.results.portfolio_tail import PortfolioTail

_BINDS = 1e-6  # of the terms that make up a constraint's value
_SAME_SHARE = 1e-7
_RETURN_PERIODS = (10, 25, 50, 100, 200, 250, 500, 1000)
_MOST_YEARS = 1000
_MAIN_CONTRACTS = 3
_BASIS_NAMES = {"aggregate": "Aggregate (AEP)", "occurrence": "Occurrence (OEP)"}

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Content:
    """Computes the tables and charts that the page of a report shows.

    Without `shares`, it describes the reference portfolio alone.
    """

    problem: Problem
    shares: Floats | None
    reference: Reference
    test: OutOfSample | None

    @property
    def data(self) -> ProblemData:
        return problem_data(self.problem)

    @cached_property
    def var(self) -> Quantity:
        return headline_var(self.problem)

    @cached_property
    def risk(self) -> VaR | None:
        """None if the problem has no losses of its own."""
        return _risk(self.data, self.var) if len(self.data.scenarios) else None

    @cached_property
    def tail(self) -> PortfolioTail | None:
        if self.risk is None or self.shares is None:
            return None
        return PortfolioTail.of(self.risk, self.shares)

    def figures(self) -> list[Row]:
        """The objective and the usual figures, for both portfolios."""
        resolved = resolved_problem(self.problem)
        measures = {resolved.objective_name: resolved.objective}
        measures |= {str(q): self.data.measure(q) for q in usual_figures(self.problem)}
        return [{"name": name, **self._both(measure)} for name, measure in measures.items()]

    def limits(self) -> list[Row]:
        return [
            {
                "name": limit.name,
                "min": limit.least if np.isfinite(limit.least) else None,
                "max": limit.most if np.isfinite(limit.most) else None,
                "state": "" if self.shares is None else _state(limit, self.shares),
                "used": None if self.shares is None else _used(limit, self.shares),
                "reference_fails": not limit.holds(self.reference.shares),
                **self._both(limit.measure),
            }
            for limit in resolved_problem(self.problem).limits
        ]

    def contracts(self) -> list[Row]:
        if self.shares is None:
            return []
        rules = self.data.contracts.rules
        size = self.shares.size
        own = contributions_of(self.problem, self.shares)
        largest = max((abs(part.cvar) for part in own), default=0.0) or 1.0
        others: Floats = np.zeros(size)
        if self.risk:
            others = PortfolioTail.of(self.risk, self.reference.shares).contributions
        return [
            {
                "name": name,
                "share": self.shares[j],
                "share_bar": abs(self.shares[j]) / max(1.0, np.abs(self.shares).max()),
                "reference": self.reference.shares[j],
                "bound": _bound(self.shares[j], rules.lower[j], rules.upper[j], rules.min_line[j]),
                "contribution": own[j] if own else None,
                "part_bar": abs(own[j].cvar) / largest if own else 0.0,
                "reference_contribution": others[j],
            }
            for j, name in enumerate(self.problem.names)
        ]

    def changes(self) -> list[Row]:
        """The contracts whose share differs from the book in force, the largest change first."""
        if self.shares is None or not self.reference.is_in_force:
            return []
        old = self.reference.shares
        new = self.shares
        table = self.data.contracts.table
        column = table.find("premium")
        profit = profit_of(self.data)
        premiums = table.numbers_or_nan(column) if column else np.full(old.size, np.nan)
        changed = np.flatnonzero(np.abs(new - old) > _SAME_SHARE)
        sizes = np.abs(np.nan_to_num(premiums, nan=1.0) * (new - old))
        return [
            {
                "name": self.problem.names[j],
                "action": _action(old[j], new[j]),
                "old": old[j],
                "new": new[j],
                "premium": None if np.isnan(premiums[j]) else premiums[j] * (new[j] - old[j]),
                "profit": profit and profit.coefficients[j] * (new[j] - old[j]),
            }
            for j in changed[np.argsort(-sizes[changed], kind="stable")].tolist()
        ]

    def curves(self) -> list[Row]:
        """A chart and a table for the headline's basis, and for the other if there are events."""
        if self.risk is None:
            return []
        own = self.var.basis or "aggregate"
        others = [basis for basis in _BASIS_NAMES if basis != own and self._has_room_for(basis)]
        return [self._curve(basis, is_headline=basis == own) for basis in (own, *others)]

    def worst_years(self) -> list[Row]:
        if self.tail is None:
            return []
        tail = self.tail
        scenarios = self.data.scenarios
        worst = tail.exceeding[:_MOST_YEARS]
        periods = 1 / np.cumsum(scenarios.weights()[worst])
        reference = tail.exposure.losses(self.reference.shares)
        rows = []
        for scenario, period in zip(worst.tolist(), periods, strict=True):
            parts = tail.by_contract(scenario)
            main = [j for j in np.argsort(-parts, kind="stable")[:_MAIN_CONTRACTS] if parts[j] > 0]
            rows.append(
                {
                    "label": scenarios.label(scenario),
                    "loss": tail.losses[scenario],
                    "period": period,
                    "reference": reference[scenario],
                    "main": [
                        (self.problem.names[j], parts[j] / parts[parts > 0].sum()) for j in main
                    ],
                }
            )
        return rows

    def _both(self, measure: Any) -> Row:
        value = None if self.shares is None else measure.value(self.shares)
        reference = measure.value(self.reference.shares)
        change = value / reference - 1 if value is not None and reference > 0 else None
        return {
            "value": value,
            "reference": None if np.isnan(reference) else reference,
            "change": change,
        }

    def _has_room_for(self, basis: str) -> bool:
        events = self.data.scenarios.events
        return basis == "aggregate" or (events is not None and events.can_be_built())

    def _curve(self, basis: str, is_headline: bool) -> Row:
        var = replace(self.var, basis=basis)
        risk = _risk(self.data, var)
        weights = self.data.scenarios.weights()
        period = float(1 / risk.confidence_level.tail_probability)
        mark = None
        reference = risk.exposure.losses(self.reference.shares)
        curves = [Curve(self.reference.name, "reference", reference, weights)]
        if self.shares is not None:
            curves.insert(
                0, Curve("This portfolio", "answer", risk.exposure.losses(self.shares), weights)
            )
            mark = (period, risk.value(self.shares)) if is_headline else None
        if self.shares is not None and self.test and is_headline:
            other = _risk(ProblemData(self.test.losses, self.data.contracts), var)
            losses = other.exposure.losses(self.shares)
            label = "This portfolio, out of sample"
            curves.append(Curve(label, "test", losses, other.scenarios.weights()))
        longest = 1.000001 / weights[weights > 0].min()
        rows = [
            {"period": years, **self._both(_risk(self.data, _at_return_period(var, years)))}
            for years in _RETURN_PERIODS
            if years <= longest
        ]
        return {
            "name": _BASIS_NAMES[basis] + ", net of premiums" * var.net,
            "svg": ep_chart(basis, curves, mark, period),
            "rows": rows,
        }


def _risk(data: ProblemData, quantity: Quantity) -> VaR:
    measure = data.measure(quantity)
    assert isinstance(measure, VaR)
    return measure


def _at_return_period(var: Quantity, years: float) -> Quantity:
    return replace(var, confidence=None, return_period=years)


def _state(limit: Limit, shares: Floats) -> str:
    if limit.if_used is not None and not shares[limit.if_used].any():
        return "not in use"
    value = limit.measure.value(shares)
    noise = _BINDS * limit.measure.size(shares)
    at_least = value - limit.least <= noise
    at_most = limit.most - value <= noise
    if at_least != at_most:
        return "binds at its min" if at_least else "binds at its max"
    return "binds" if at_least else "slack"


def _used(limit: Limit, shares: Floats) -> float | None:
    """The part of a positive max that is taken up."""
    return max(limit.measure.value(shares), 0.0) / limit.most if 0 < limit.most < np.inf else None


def _action(old: float, new: float) -> str:
    if old == 0 or new == 0:
        return "new" if old == 0 else "dropped"
    return "raised" if new > old else "cut"


def _bound(share: float, lower: float, upper: float, line: float) -> str:
    if lower == upper:
        return "fixed"
    if share == 0:
        return ""
    ends = {"at max": upper, "at min": lower, "at min line": np.copysign(line, share)}
    return next((name for name, end in ends.items() if abs(share - end) <= 1e-9), "")
