"""Minimum lines, counts and `if_used` as binary variables and linear rows, in the user's units."""

import math

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.polytopes import with_rows, with_variables
from bnc.kernels.box_lp import Polytope
from bnc.model.measures import Count, Linear
from bnc.model.resolved_problem import ResolvedProblem

Terms = dict[int, float]  # variable → coefficient

LONG = 1
SHORT = -1
EITHER = 0


class Indicators:
    """Builds the binary variables that say which contracts are written, and their rows.

    An indicator is 1 if one of its contracts has a share on its side of 0.

    Indicators follow the variables of `region`, whose bounds must be finite.
    """

    def __init__(self, resolved: ResolvedProblem, region: Polytope) -> None:
        self.meanings: list[tuple[Ints, int]] = []
        self._rules = resolved.rules
        self._region = region
        self._rows: list[tuple[Terms, float, float]] = []
        self._used: dict[tuple[int, ...], Terms] = {}
        for j in np.flatnonzero(resolved.rules.min_line).tolist():
            self._is_written(j)
        for limit in resolved.limits:
            if not isinstance(limit.measure, Linear | Count):
                continue
            if limit.if_used is not None:
                used = self._is_used(np.flatnonzero(limit.if_used))
                for bound, (least, most) in (
                    (limit.least, (0, math.inf)),
                    (limit.most, (-math.inf, 0)),
                ):
                    if math.isfinite(bound):
                        terms = _sum(self._terms(limit.measure), used, -bound)
                        self._rows.append((terms, least, most))
            elif isinstance(limit.measure, Count):
                whole = np.ceil(limit.least), np.floor(limit.most)
                self._rows.append((self._terms(limit.measure), *whole))
        objective = resolved.objective
        self._cost = self._terms(objective) if isinstance(objective, Linear | Count) else {}

    def region(self) -> Polytope:
        """The given region, with the indicators and their rows."""
        count = len(self.meanings)
        region = with_variables(self._region, np.zeros(count), np.ones(count))
        if not self._rows:
            return region
        terms, least, most = zip(*self._rows, strict=True)
        rows = np.array([self._dense(row) for row in terms])
        return with_rows(region, rows, np.array(least, dtype=float), np.array(most, dtype=float))

    def cost(self) -> Floats:
        """A linear or count objective over all the variables."""
        return self._dense(self._cost)

    def _dense(self, terms: Terms) -> Floats:
        row = np.zeros(self._region.lower.size + len(self.meanings))
        row[list(terms)] = list(terms.values())
        return row

    def _terms(self, measure: Linear | Count) -> Terms:
        if isinstance(measure, Linear):
            return dict(enumerate(measure.coefficients.tolist()))
        return {v: 1.0 for group in measure.groups for v in self._is_used(group)}

    def _new(self, contracts: Ints, side: int) -> int:
        self.meanings.append((contracts, side))
        return self._region.lower.size + len(self.meanings) - 1

    def _is_used(self, group: Ints) -> Terms:
        """Indicators that sum to 1 if the group holds a written contract, and else to 0."""
        key = tuple(group.tolist())
        if len(key) == 1:
            return self._is_written(key[0])
        if key not in self._used:
            members = [self._is_written(j) for j in key]
            used = self._used[key] = {self._new(group, EITHER): 1.0}
            self._rows += [(_sum(member, used, -1), -math.inf, 0) for member in members]
            everyone = {variable: 1.0 for member in members for variable in member}
            self._rows.append((_sum(everyone, used, -1), 0, math.inf))
        return self._used[key]

    def _is_written(self, j: int) -> Terms:
        """least·long + lower·short ≤ share ≤ upper·long − least·short"""
        if (j,) not in self._used:
            lower = self._region.lower[j]
            upper = self._region.upper[j]
            least = self._rules.least_written[j]
            above = {j: 1.0}
            below = {j: 1.0}
            indicators = {}
            is_possible = {LONG: upper > 0, SHORT: lower < 0}
            for side, ends in ((LONG, (least, upper)), (SHORT, (lower, -least))):
                if is_possible[side]:
                    indicator = self._new(np.array([j]), side)
                    above[indicator] = -ends[0]
                    below[indicator] = -ends[1]
                    indicators[indicator] = 1.0
            if least > 0 or lower < 0:
                self._rows.append((above, 0, math.inf))
            if least > 0 or upper > 0:
                self._rows.append((below, -math.inf, 0))
            always = lower > 0 or upper < 0
            if len(indicators) == 2 or always:
                self._rows.append((indicators, float(always), 1))
            self._used[j,] = indicators
        return self._used[j,]


def _sum(terms: Terms, others: Terms, factor: float) -> Terms:
    return terms | {v: terms.get(v, 0.0) + factor * value for v, value in others.items()}
