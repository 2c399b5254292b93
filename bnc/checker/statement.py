"""A problem as rows a·x ≤ limit, in the numbering that proofs refer to.

Every portfolio that meets the constraints, with an objective of a target T or less, gives a point
x that meets each hard row. It breaks a VaR's rows only in scenarios that fit that VaR's budget.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import EPSILON, WIDEST, row_ranges, up
from bnc.checker.proof_file import require
from bnc.errors import InputError
from bnc.matrices import dense
from bnc.model.exposure import Exposure, scenario_of_rows
from bnc.model.measures import Count, Distance, Linear, Measure, Ratio, Risk
from bnc.model.named_risks import risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import CVaR, TailRisk, VaR

GRID = 1e-14  # a share on its grid is a multiple of the step, written with 15 digits
_MOST_CUT_CELLS = 2 * 10**7

Terms = dict[int, float]  # variable → coefficient


@dataclass(frozen=True, eq=False)
class RiskTable:
    """The rows of a VaR or CVaR, over the shares."""

    risk: TailRisk
    rows: Floats
    limits: Floats  # 0 for the objective, which has T on top
    is_objective: bool
    scenario: Ints  # of each row
    starts: Ints | None  # each scenario's first row; None: one row each


def risk_tables(resolved: ResolvedProblem) -> list[RiskTable]:
    """The objective's, if it is a risk, and then those of the limits."""
    if resolved.has_functions or isinstance(resolved.objective, Ratio):
        raise InputError("a problem with a ratio or a function of yours has no proof to check.")
    tables = []
    for _, risk, limit in risks_of(resolved):
        if not isinstance(risk, VaR | CVaR):
            raise InputError(f"a problem with a {risk.label} has no proof to check.")
        exposure = risk.exposure
        assert isinstance(exposure, Exposure)
        rows = (dense(exposure.matrix) - exposure.net) * exposure.selected
        limits = np.full(len(rows), limit or 0.0)
        if exposure.offsets is not None:
            limits = up(limits + exposure.offsets)
        require((np.abs(rows) < WIDEST).all(), "the losses are too large to check")
        _require_true_budget(risk)
        scenario = scenario_of_rows(exposure.starts, len(rows))
        tables.append(RiskTable(risk, rows, limits, limit is None, scenario, exposure.starts))
    return tables


def _require_true_budget(risk: TailRisk) -> None:
    """It is shared with the solver, and is the one figure that is easy to get wrong by 1."""
    level = risk.confidence_level
    total = int(risk.tail.masses.sum())
    budget = int(risk.tail.budget)
    # of unequal probabilities
    in_tail = level.tail_probability * total
    rounding = 1e-7 * total
    if level.confidence:  # P(loss > VaR) ≤ 1 − confidence
        is_true = in_tail - 1 < budget <= in_tail + rounding
    else:  # P(loss > VaR) < 1 / return period
        is_true = in_tail - 1 - rounding <= budget < in_tail
    require(is_true, f"the number of exceedances at {level} is miscounted")


class Statement:
    """The variables and rows of a problem, for the portfolios within a box.

    Variables: the shares, and then further ones in the order in which rows need them.
    Rows: those of the VaRs; the linear ones; two for each integer variable; and `cuts` empty ones.

    Attributes:
        limits: A row's limit is this, plus T if it `is_objective`.
        scenario_of_rows: For the VaRs' rows. It ascends, and no two VaRs share a number.
        steps: A variable is a multiple of its step, unless that is 0.
        switches: (contract, side) → the variable that is 1 if its share is on that side of 0.
        least_objective: No portfolio within the box has an objective below it.
    """

    def __init__(
        self, resolved: ResolvedProblem, tables: list[RiskTable], box: Floats, cuts: int
    ) -> None:
        """`box` has two rows: bounds below and above the shares."""
        self._resolved = resolved
        self.var_tables = [table for table in tables if isinstance(table.risk, VaR)]
        self.cvar_tables = [table for table in tables if isinstance(table.risk, CVaR)]
        self._box = list(zip(*box.tolist(), resolved.rules.step.tolist(), strict=True))
        self._linear: list[tuple[Terms, float]] = []
        self._used: dict[tuple[int, ...], Terms] = {}
        self.switches: dict[tuple[int, int], int] = {}
        self.has_cost = not isinstance(resolved.objective, Risk)
        self._add_linear_rows()
        self.lower, self.upper, self.steps = map(np.array, zip(*self._box, strict=True))
        self.integers = np.flatnonzero(self.steps)
        self.first_hard = sum(len(table.rows) for table in self.var_tables)
        self.first_grid = self.first_hard + len(self._linear)
        for j in self.integers.tolist():
            self._linear += [({j: 1.0}, self.upper[j]), ({j: -1.0}, -self.lower[j])]
        self.first_cut = self.first_hard + len(self._linear)
        self._lay_out(cuts)
        if self.has_cost:
            cost = self.rows[[self.first_hard]]
            self.least_objective = row_ranges(cost, self.lower, self.upper)[0][0]
        else:  # a CVaR is at least its VaR
            self.least_objective = tables[0].risk.tail.value_at_risk(self._ranges(tables[0])[0])

    def limits_at(self, target: float) -> Floats:
        """Of all rows, rounded up."""
        summed = np.where(self.limits == 0, target, up(self.limits + target))
        return np.where(self.is_objective, summed, self.limits)

    def cut(self, number: int, rows: Ints, weights: Floats) -> tuple[Floats, float, bool]:
        """A row that follows from a CVaR, its limit, and whether that has T on top.

        CVaR = z + Σ w_s (L_s − z)⁺ at z = VaR. That is at least (1 − Σ q) z + Σ q L, if 0 ≤ q ≤ w.
        """
        table = self.cvar_tables[number]
        risk = self.cvar_tables[number].risk
        most = risk.scenarios.weights() / float(risk.confidence_level.tail_probability)
        require(rows.size <= len(table.rows), "it has too many rows")
        taken = np.bincount(table.scenario[rows], weights, most.size)
        rounding = (rows.size + self.lower.size + 8) * EPSILON
        require((taken * (1 + rounding) <= most).all(), "a scenario has too much weight in the cut")
        largest_var = max(abs(risk.tail.value_at_risk(ends)) for ends in self._ranges(table))
        row = np.zeros(self.lower.size)
        n = table.rows.shape[1]
        row[:n] = weights @ table.rows[rows]
        terms = weights @ np.abs(table.rows[rows]) @ np.maximum(-self.lower, self.upper)[:n]
        slack = (abs(1 - math.fsum(weights)) + EPSILON) * largest_var + rounding * terms
        return row, float(up(table.limits[0] + 1.01 * slack)), table.is_objective

    def _ranges(self, table: RiskTable) -> list[Floats]:
        """Bounds below and above each scenario's loss."""
        ends = row_ranges(table.rows, self.lower, self.upper)
        return [e if table.starts is None else np.maximum.reduceat(e, table.starts) for e in ends]

    def _lay_out(self, cuts: int) -> None:
        most_cuts = bool(self.cvar_tables) * _MOST_CUT_CELLS // (self.lower.size + 20)
        require(cuts <= most_cuts, "it has too many cuts")
        count = self.first_cut + cuts
        start = 0
        self.rows = np.zeros((count, self.lower.size))
        self.limits = np.zeros(count)
        self.is_objective = np.zeros(count, dtype=np.bool_)
        self.scenario_of_rows = np.zeros(self.first_hard, dtype=np.int64)
        for table in self.var_tables:
            own = slice(start, start := start + len(table.rows))
            self.scenario_of_rows[own] = own.start + table.scenario
            self.rows[own, : table.rows.shape[1]] = table.rows
            self.limits[own] = table.limits
            self.is_objective[own] = table.is_objective
        for row, (terms, limit) in enumerate(self._linear, start=self.first_hard):
            self.rows[row, list(terms)] = list(terms.values())
            self.limits[row] = limit
        if self.has_cost:
            self.is_objective[self.first_hard] = True
        require((np.abs(self.rows) < WIDEST).all(), "the coefficients are too large to check")

    def _add_linear_rows(self) -> None:
        """The objective's comes first. Its variables' own rows follow it."""
        resolved = self._resolved
        if self.has_cost:
            cost: Terms = {}
            self._linear.append((cost, 0.0))
            cost |= _scaled(self._terms(resolved.objective), resolved.sign)
        for j in np.flatnonzero(resolved.rules.min_line).tolist():
            self._is_used((j,))
        for limit in (limit for limit in resolved.limits if not isinstance(limit.measure, Risk)):
            terms = self._terms(limit.measure)
            is_count = isinstance(limit.measure, Count)
            for sign, end in ((1.0, limit.most), (-1.0, -limit.least)):
                if end == math.inf:
                    continue
                row = _scaled(terms, sign)
                end = math.floor(end) if is_count else end
                if limit.if_used is not None:  # where none of them is written, the terms are 0
                    used = self._is_used(tuple(np.flatnonzero(limit.if_used).tolist()))
                    row = _sum(row, _scaled(used, -end))
                    end = 0.0
                self._linear.append((row, end))

    def _terms(self, measure: Measure) -> Terms:
        if isinstance(measure, Linear):
            return dict(enumerate(measure.coefficients.tolist()))
        if isinstance(measure, Count):
            return _sum(*(self._is_used(tuple(group.tolist())) for group in measure.groups))
        assert isinstance(measure, Distance)
        terms = {}
        for j in np.flatnonzero(measure.weights).tolist():  # d = |share − centre|
            (lower, upper, _) = self._box[j]
            centre = float(measure.centre[j])
            d = self._new_variable(float(up(max(upper - centre, centre - lower))), 0.0)
            self._linear += [({j: 1.0, d: -1.0}, centre), ({j: -1.0, d: -1.0}, -centre)]
            terms[d] = float(measure.weights[j])
        return terms

    def _is_used(self, group: tuple[int, ...]) -> Terms:
        """Switches that sum to 1 if a contract of the group is written, and else to 0."""
        if group in self._used:
            return self._used[group]
        if len(group) == 1:
            used = self._is_written(group[0])
        else:
            members = [self._is_used((j,)) for j in group]
            used = {self._new_variable(1.0, 1.0): 1.0}
            self._linear += [(_sum(member, _scaled(used, -1)), 0.0) for member in members]
            self._linear.append((_sum(used, _scaled(_sum(*members), -1)), 0.0))
        self._used[group] = used
        return used

    def _is_written(self, j: int) -> Terms:
        """least · long + lower · short ≤ share ≤ upper · long − least · short"""
        lower, upper, _ = self._box[j]
        least = (1 - GRID) * float(self._resolved.rules.least_written[j])
        at_most = {j: 1.0}
        at_least = {j: -1.0}
        written = {}
        is_possible = {1: upper > 0, -1: lower < 0}
        for side, low, high in ((1, least, upper), (-1, lower, -least)):
            if is_possible[side]:
                switch = self.switches[j, side] = self._new_variable(1.0, 1.0)
                at_most[switch] = -high
                at_least[switch] = low
                written[switch] = 1.0
        self._linear += [(at_most, 0.0), (at_least, 0.0)]
        if len(written) == 2:
            self._linear.append((written, 1.0))
        return written

    def _new_variable(self, upper: float, step: float) -> int:
        self._box.append((0.0, upper, step))
        return len(self._box) - 1


def _scaled(terms: Terms, factor: float) -> Terms:
    return {variable: factor * value for variable, value in terms.items()}


def _sum(*parts: Terms) -> Terms:
    """Exact, as a variable that is in two parts has whole numbers in both."""
    total: Terms = {}
    for variable, value in (item for part in parts for item in part.items()):
        total[variable] = total.get(variable, 0.0) + value
    return total
