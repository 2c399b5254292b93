"""A problem's objective and limits as measures. It has the last word on every portfolio."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.model.exposure import ConvexExposure, Exposure
from bnc.model.limit_tolerance import convex_risk_holds, limit_tolerance, var_holds
from bnc.model.measures import Convex, ConvexRisk, Count, Distance, Measure, Ratio, Risk
from bnc.model.share_rules import ShareRules
from bnc.model.tail_risks import CVaR, TailRisk, VaR


@dataclass(frozen=True, eq=False)
class Limit:
    """One constraint as numbers: least ≤ measure ≤ most.

    With `if_used`, it holds only while one of those contracts is written.
    """

    name: str
    number: int  # of the user's constraint, from 1
    measure: Measure
    least: float
    most: float
    if_used: Flags | None = None

    def holds(self, shares: Floats) -> bool:
        """Whether (n,) shares meet the limit, to within `limit_tolerance`."""
        measure = self.measure
        if isinstance(measure, VaR) and isinstance(measure.exposure, Exposure):
            return var_holds(measure, self.most, shares)
        if isinstance(measure, ConvexRisk):
            return convex_risk_holds(measure, self.most, shares)
        if (excess := self.excess(shares)) <= 0:
            return True
        passed = self.most if measure.value(shares) > self.most else self.least
        return excess <= limit_tolerance(measure.terms(shares), passed, self.least == self.most)

    def excess(self, shares: Floats) -> float:
        """How far (n,) shares are beyond the limit. Within it, this is 0 or less."""
        if self.if_used is not None and not shares[self.if_used].any():
            return 0.0
        value = self.measure.value(shares)
        return max(self.least - value, value - self.most)


@dataclass(frozen=True, eq=False)
class ResolvedProblem:
    """A problem with its names and percentages worked out: minimise sign · objective."""

    contracts: tuple[str, ...]
    rules: ShareRules
    objective_name: str
    objective: Measure
    sign: float
    limits: tuple[Limit, ...]

    def allows(self, shares: Floats) -> bool:
        """Whether (n,) shares meet every share rule and limit."""
        return self.rules.allow(shares) and all(limit.holds(shares) for limit in self.limits)

    def measures(self) -> Iterator[Measure]:
        """The objective, or for a ratio its two parts, then the measure of each limit."""
        if isinstance(ratio := self.objective, Ratio):
            yield from (ratio.divisor, ratio.numerator)
        else:
            yield self.objective
        yield from (limit.measure for limit in self.limits)

    def minimising(self, objective: Measure, name: str) -> "ResolvedProblem":
        """The same constraints under another objective."""
        return replace(self, objective=objective, objective_name=name, sign=1.0)

    @property
    def risks(self) -> list[Risk]:
        """The risks among the `measures`."""
        return [measure for measure in self.measures() if isinstance(measure, Risk)]

    @property
    def var_risks(self) -> list[VaR]:
        """The VaRs and chance constraints, which call for branching on scenarios."""
        return [risk for risk in self.risks if isinstance(risk, VaR)]

    @property
    def cvar_risks(self) -> list[CVaR]:
        """The CVaRs among the `risks`."""
        return [risk for risk in self.risks if isinstance(risk, CVaR)]

    @property
    def risk_without_tail(self) -> str | None:
        """The label of a risk that is no VaR or CVaR, so that no linear model states it."""
        return next((risk.label for risk in self.risks if not isinstance(risk, TailRisk)), None)

    @property
    def minimises_var(self) -> bool:
        """Whether the objective is a VaR."""
        return isinstance(self.objective, VaR)

    @property
    def has_integers(self) -> bool:
        """Whether steps, lines, counts or `if_used` call for integer variables."""
        return bool(
            np.any(self.rules.step + self.rules.min_line)
            or any(isinstance(measure, Count) for measure in self.measures())
            or any(limit.if_used is not None for limit in self.limits)
        )

    @property
    def has_distances(self) -> bool:
        """Whether a turnover or a gross share calls for further variables."""
        return any(isinstance(measure, Distance) for measure in self.measures())

    @property
    def has_functions(self) -> bool:
        """Whether the objective or a constraint is a user's convex function."""
        return any(
            isinstance(m, Convex)
            or (isinstance(m, Risk) and isinstance(m.exposure, ConvexExposure))
            for m in self.measures()
        )
