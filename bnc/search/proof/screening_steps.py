"""The steps that show what screening by the linear rows says of each scenario."""

from collections.abc import Iterator

import numpy as np

from bnc.arrays import Floats
from bnc.checker.box import EPSILON, row_ranges
from bnc.checker.proof_file import Kind
from bnc.checker.statement import Statement
from bnc.kernels.box_lp import maximise, new_box_lp
from bnc.kernels.proof_log import Steps
from bnc.runtime.run import Run
from bnc.search.big_m.pair_bounds import loss_range
from bnc.search.proof.scaled_statement import ScaledStatement
from bnc.search.proof.spool import joined, one_step, steps_without_rows

_STEPS_IN_A_BLOCK = 2000
_WORTH_A_STEP = 0.98  # a row gets a step if screening leaves less of its big-M than this
_MOST_LINEAR_ROWS = 20  # with more, the steps would cost more than they gain


class ScreeningSteps:
    """The part of the screening that has steps, which is all that a logged search may use.

    Attributes:
        most: (rows,) bounds on the VaRs' rows, in the statement's units.
        certain: A row of each scenario that exceeds in every portfolio → the step that shows it.
    """

    def __init__(self, statement: Statement) -> None:
        rows = statement.rows[: statement.first_hard]
        self._most_in_box = row_ranges(rows, statement.lower, statement.upper)[1]
        self._most_in_box += 4 * EPSILON * np.abs(self._most_in_box)  # checkers round differently
        self.most = self._most_in_box.copy()
        self.certain: dict[int, Steps] = {}
        self._target = one_step(Kind.TARGET, value=np.inf)
        self._tightenings: list[Steps] = []

    def before_trees(self) -> Iterator[Steps]:
        """The steps that bound the rows, in blocks."""
        for start in range(0, self.most.size, _STEPS_IN_A_BLOCK):
            rows = np.arange(start, min(start + _STEPS_IN_A_BLOCK, self.most.size))
            yield steps_without_rows(Kind.RANGE, rows, self._most_in_box[rows])
        for start in range(0, len(self._tightenings), _STEPS_IN_A_BLOCK):
            yield joined([self._target, *self._tightenings[start : start + _STEPS_IN_A_BLOCK]])

    def around_a_tree(self) -> tuple[Steps, Steps]:
        """A tree starts by branching on each certain scenario, and ends with the other sides."""
        rows = np.array(list(self.certain), dtype=np.int64)
        branchings = steps_without_rows(Kind.BRANCH_ON_SCENARIO, rows, np.zeros(rows.size))
        return branchings, joined([self._target, *reversed(self.certain.values())])

    def by_linear_rows(self, run: Run, scaled: ScaledStatement, target: float) -> None:
        """Screen as any search does, for the portfolios that meet `target`, and find the steps."""
        lp = _LinearRows(scaled, target)
        if not 0 < lp.hard.ids.size <= _MOST_LINEAR_ROWS:
            return
        self._target = one_step(Kind.TARGET, value=target * scaled.objective_unit)
        thresholds = lp.thresholds
        in_box = self.most / scaled.loss_units
        rows = np.flatnonzero(in_box > thresholds)
        known = np.full(rows.size, -np.inf), in_box[rows]
        least, most = loss_range(run, scaled.losses[rows], known, lp.hard.polytope)
        is_tighter = most - thresholds[rows] < _WORTH_A_STEP * (in_box - thresholds)[rows]
        for row in rows[is_tighter].tolist():
            if run.clock.should_stop():
                return
            bound = max(lp.largest(row, sign=1.0), thresholds[row]) * scaled.loss_units[row]
            if bound < self.most[row]:
                self.most[row] = bound
                self._tightenings.append(lp.last_step(Kind.TIGHTEN, row, bound))
        exceeding = rows[least > thresholds[rows]]
        firsts = np.unique(scaled.statement.scenario_of_rows[exceeding], return_index=True)[1]
        for row in exceeding[firsts].tolist():
            if -lp.largest(row, sign=-1.0) > thresholds[row]:
                self.certain[row] = lp.last_step(Kind.CLOSE, row, 0.0)


class _LinearRows:
    """The LP over a statement's linear rows, whose multipliers make a step."""

    def __init__(self, scaled: ScaledStatement, target: float) -> None:
        self._scaled = scaled
        self.hard = scaled.hard_rows(target, 0)
        self.thresholds = scaled.thresholds_at(target)
        self._lp = new_box_lp(self.hard.polytope)
        self._used = np.zeros(0, dtype=np.int64)
        self._multipliers: Floats = np.zeros(0)

    def largest(self, row: int, sign: float) -> float:
        """A bound above sign · the row's loss, with room for the checker's rounding."""
        lp = self._lp
        hard = self.hard.polytope
        objective = sign * self._scaled.losses[row]
        lp.objective[:] = objective
        maximise(lp)
        tight = np.flatnonzero((lp.nonbasic >= objective.size) & (lp.gains > 0))
        self._used = lp.nonbasic[tight] - objective.size
        self._multipliers = lp.gains[tight]
        rows = hard.rows[self._used]
        limits = hard.row_upper[self._used]
        rest = objective - self._multipliers @ rows
        most = self._multipliers @ limits + np.maximum(rest * hard.lower, rest * hard.upper).sum()
        reach = np.maximum(-hard.lower, hard.upper)
        terms = self._multipliers @ (np.abs(rows) @ reach + np.abs(limits))
        terms += np.abs(objective) @ reach + abs(self.thresholds[row])
        return most + 1e-12 * (1 + objective.size / 100) * terms

    def last_step(self, kind: Kind, row: int, value: float) -> Steps:
        """The step with the multipliers behind the last bound, which was on this row."""
        ids = np.append(self.hard.ids[self._used], row)
        multipliers = self._multipliers / self.hard.units[self._used]
        return one_step(
            kind, 0, value, ids, np.append(multipliers, 1 / self._scaled.loss_units[row])
        )
