"""What the linear rows alone say of each scenario, with the steps that show it."""

from collections.abc import Iterator

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.box import EPSILON, row_ranges
from bnc.checker.proof_file import Kind
from bnc.checker.statement import Statement
from bnc.kernels.box_lp import BoxLP, Polytope, maximise, maximise_rows, new_box_lp
from bnc.kernels.proof_log import Steps
from bnc.prover.spool import joined, one_step, steps_without_rows
from bnc.runtime.clock import Clock

_STEPS_IN_A_BLOCK = 2000
_WORTH_A_STEP = 0.98  # a row is screened by an LP if that leaves less of its big-M than this
_MOST_LINEAR_ROWS = 20  # with more, the LPs would cost more than they gain


class Screening:
    """Bounds on the VaRs' rows, and the scenarios that exceed in every portfolio.

    Attributes:
        most: (rows,) in the statement's units.
        certain: A row of each such scenario → the step that refutes that it holds.
    """

    def __init__(self, statement: Statement) -> None:
        rows, self._statement = statement.rows[: statement.first_hard], statement
        self._most_in_box = row_ranges(rows, statement.lower, statement.upper)[1]
        self._most_in_box += 4 * EPSILON * np.abs(self._most_in_box)  # checkers round differently
        self.most, self.certain = self._most_in_box.copy(), dict[int, Steps]()
        self._target, self._tightenings = one_step(Kind.TARGET, value=np.inf), list[Steps]()

    def before_trees(self) -> Iterator[Steps]:
        rows, count = np.arange(self.most.size), _STEPS_IN_A_BLOCK
        for own in (rows[start : start + count] for start in rows[::count]):
            yield steps_without_rows(Kind.RANGE, own, self._most_in_box[own])
        for start in range(0, len(self._tightenings), count):
            yield joined([self._target, *self._tightenings[start : start + count]])

    def around_a_tree(self) -> tuple[Steps, Steps]:
        """A tree starts by branching on each certain scenario, and ends with the other sides."""
        rows = np.array(list(self.certain), dtype=np.int64)
        branchings = steps_without_rows(Kind.BRANCH_ON_SCENARIO, rows, np.zeros(rows.size))
        return branchings, joined([self._target, *reversed(self.certain.values())])

    def by_linear_rows(
        self,
        target: float,
        table: tuple[Floats, Floats],
        linear: tuple[Polytope, Ints, Floats],
        clock: Clock,
    ) -> None:
        """`table` has the VaRs' scaled rows and their units. `linear` is as from `hard_rows`."""
        (rows, units), (hard, ids, hard_units) = table, linear
        if not 0 < ids.size <= _MOST_LINEAR_ROWS:
            return
        lp, limits = new_box_lp(hard), self._statement.limits_at(target)[: self.most.size] / units
        reaching = np.flatnonzero(self.most / units > limits)
        self._target, own = one_step(Kind.TARGET, value=target), rows[reaching]
        most, minus_least = np.empty((2, reaching.size))
        maximise_rows(lp, own, 1.0, most)
        maximise_rows(lp, own, -1.0, minus_least)
        limits_of_own, big_ms = limits[reaching], (self.most / units - limits)[reaching]

        def step(kind: Kind, row: int, value: float, used: Ints, factors: Floats) -> Steps:
            weights = np.append(factors / hard_units[used], 1 / units[row])
            return one_step(kind, 0, value, np.append(ids[used], row), weights)

        for row in reaching[most - limits_of_own < _WORTH_A_STEP * big_ms].tolist():
            if clock.should_stop():
                return
            bound, used, factors = _largest(lp, hard, rows[row], limits[row])
            if (bound := max(bound, limits[row]) * units[row]) < self.most[row]:
                self.most[row] = bound
                self._tightenings.append(step(Kind.TIGHTEN, row, bound, used, factors))
        exceeding = reaching[-minus_least > limits_of_own]
        firsts = np.unique(self._statement.scenario_of_rows[exceeding], return_index=True)[1]
        for row in exceeding[firsts].tolist():
            bound, used, factors = _largest(lp, hard, -rows[row], limits[row])
            if -bound > limits[row]:
                self.certain[row] = step(Kind.CLOSE, row, 0.0, used, factors)


def _largest(lp: BoxLP, hard: Polytope, row: Floats, limit: float) -> tuple[float, Ints, Floats]:
    """A bound above row · x with room for rounding, and the rows and multipliers behind it."""
    lp.objective[:], n, reach = row, row.size, np.maximum(-hard.lower, hard.upper)
    maximise(lp)
    tight = np.flatnonzero((lp.nonbasic >= n) & (lp.gains > 0))
    used, factors = lp.nonbasic[tight] - n, lp.gains[tight]
    rest = row - factors @ hard.rows[used]
    most = factors @ hard.row_upper[used] + np.maximum(rest * hard.lower, rest * hard.upper).sum()
    terms = factors @ (np.abs(hard.rows[used]) @ reach + np.abs(hard.row_upper[used]))
    terms += np.abs(row) @ reach + abs(limit)
    return most + 1e-12 * (1 + n / 100) * terms, used, factors
