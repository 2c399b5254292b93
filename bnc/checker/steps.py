"""Follows a proof's steps, which show that no portfolio has an objective of B or less.

Suppose that one has. A scenario *exceeds* if one of its rows is above its limit at T = B. Each node
of a tree holds some such portfolios, and the state below says what is known of them all.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.checker.box import EPSILON, TINY, row_ranges, up
from bnc.checker.proof_file import FaultyProof, Kind, Step, require
from bnc.checker.statement import GRID, Statement

_MOST_REMEMBERED = 20_000_000  # numbers kept for undoing: far more than a real tree needs
_LEAST_SIZE = 1e-300  # of a row's terms, which may underflow and yet have a vast multiplier


class Checker:
    """The state of the current node, and the rules that change it."""

    def __init__(self, statement: Statement, bound: float, blocks: dict[str, Any] | None) -> None:
        """`blocks` split one VaR's budget into rotations: its `var`, `block_of` and `quotas`."""
        self._statement = statement
        self._bound = bound
        self._blocks = blocks
        self._reach = np.maximum(-statement.lower, statement.upper)
        self._sizes = np.abs(statement.rows) @ self._reach + _LEAST_SIZE
        self._limits = statement.limits_at(bound)
        self._target = bound
        self._limits_at_bound = self._limits.copy()
        self._most_in_box = row_ranges(statement.rows, statement.lower, statement.upper)[1]
        # On each a·x. Nothing is known yet of a VaR's rows, and the others never exceed.
        self._upper = np.where(np.arange(self._limits.size) < statement.first_hard, np.inf, -np.inf)
        hard = (0, self._limits.size - statement.first_hard)
        self._scenario = np.pad(statement.scenario_of_rows, hard, constant_values=-1)
        masses = [table.risk.tail.masses[table.scenario] for table in statement.var_tables]
        self._mass = np.pad(np.concatenate([[], *masses]), hard)  # 0 once a scenario is paid for
        # Budget 0 has no scenarios. A row spends from its first budget up to its end.
        self._left, self._first, self._end = np.zeros(1), *np.zeros((2, self._mass.size), np.int64)
        self._var_of = np.zeros(1, dtype=np.int64)  # each budget's VaR, from 1
        self._trail: list[tuple[Floats, Any, Any]] = []  # an array, where it changed, what it was
        self._remembered = 0
        self._pending: list[tuple[int, Step]] = []  # branchings whose second side is still to come

    def follow(self, steps: Iterable[Step]) -> int:
        """Check every step, and that the trees cover all cases. Returns the number of steps."""
        rotations = 0
        is_open = False
        number = 0
        root = 0
        for number, step in enumerate(steps, start=1):
            try:
                if step.kind == Kind.ROTATION:
                    require(not is_open, "the tree before it is unfinished")
                    require(step.subject == rotations, f"rotation {rotations} is missing")
                    root = root if rotations else len(self._trail)
                    self._undo(root)
                    self._start_rotation(rotations)
                    rotations = rotations + 1
                    is_open = True
                elif step.kind == Kind.TARGET:
                    self._set_target(step.value)
                elif step.kind == Kind.CUT:
                    self._cut(step)
                elif step.kind == Kind.RANGE:
                    self._range(step)
                elif step.kind == Kind.TIGHTEN:
                    require(is_open or not rotations, "it is in no tree")
                    self._tighten(step)
                else:
                    require(is_open, "it is in no tree")
                    is_open = self._close(step) if step.kind == Kind.CLOSE else self._branch(step)
                require(self._remembered < _MOST_REMEMBERED, "its tree is too deep")
            except (FaultyProof, IndexError) as fault:
                why = "it refers to something that does not exist"
                why = str(fault) if isinstance(fault, FaultyProof) else why
                raise FaultyProof(f"step {number:,} fails: {why}") from None
        needed = len(self._blocks["quotas"]) if self._blocks else 1
        require(not is_open and rotations == needed, "its trees do not cover every case")
        return number

    def _surplus(self, step: Step, is_tightening: bool) -> float:
        """An upper bound on  K − (the least of Σ u_i (a_i·x − b_i) over the box)  in the node.

        A row adds to that sum only if its scenario exceeds, and then at most u_i M_i. If that is
        its mass, the scenarios together add at most what is left of the budget, K. Whatever a row
        can add beyond its mass is added to K.
        """
        rows = np.concatenate((step.full, step.rows))
        budget = step.subject
        full = step.full.size
        require(rows.size <= self._limits.size, "it has too many rows")
        limits = self._limits[rows]
        big_m = np.maximum(self._upper[rows] - limits, 0.0)
        mass = self._mass[rows] * ((self._first[rows] <= budget) & (budget < self._end[rows]))
        factors = np.concatenate((mass[:full] / big_m[:full], step.multipliers))
        may_exceed = big_m > 0
        left = float(self._left[budget])
        if is_tightening:  # the last row exceeds, so its mass is spent, and it has the factor −λ
            factors[-1] = -factors[-1]
            may_exceed[-1] = True
            left = left - mass[-1]
        scenarios = self._scenario[rows[may_exceed]].tolist()
        require(len(set(scenarios)) == len(scenarios), "a scenario counts twice")
        rounding = (rows.size + self._reach.size + 8) * EPSILON
        beyond = np.maximum(factors * big_m * (1 + 8 * EPSILON) - mass, 0.0).sum()
        combined = factors @ self._statement.rows[rows]
        least = np.minimum(combined * self._statement.lower, combined * self._statement.upper).sum()
        terms = np.abs(factors) @ (self._sizes[rows] + np.abs(limits))
        error = rounding * (terms + beyond) + TINY
        require(math.isfinite(least + error), "its multipliers or big-Ms are not finite")
        return float(up(left + up(beyond + error - (least - factors @ limits))))

    def _close(self, step: Step) -> bool:
        """Go on to the next open node. False if the tree has none."""
        require(self._surplus(step, False) < 0, "its multipliers do not close the node")
        if not self._pending:
            return False
        length, branching = self._pending.pop()
        self._undo(length)
        self._decide(branching, is_first_side=False)
        return True

    def _tighten(self, step: Step) -> None:
        """If the row is above its limit, then by at most surplus / λ."""
        row = step.rows[-1]
        factor = step.multipliers[-1]
        surplus = self._surplus(step, True)
        limit = self._limits[row]
        most = limit if surplus <= 0 else up(limit + up(surplus / factor))
        require(most <= step.value, "its multipliers do not give so small a big-M")
        self._change(self._upper, row, min(self._upper[row], step.value))

    def _range(self, step: Step) -> None:
        row = step.subject
        require(self._most_in_box[row] <= step.value, "its row can be larger within the box")
        self._change(self._upper, row, min(self._upper[row], step.value))

    def _branch(self, step: Step) -> bool:
        self._pending.append((len(self._trail), step))
        self._decide(step, is_first_side=True)
        return True

    def _decide(self, step: Step, is_first_side: bool) -> None:
        statement = self._statement
        if step.kind == Kind.BRANCH_ON_SCENARIO:  # first it exceeds, and then it does not
            require(step.subject < statement.first_hard, "it branches on no scenario")
            owners = statement.scenario_of_rows
            row = step.subject
            rows = np.arange(*np.searchsorted(owners, [owners[row], owners[row] + 1]))
            if is_first_side:
                runs = np.arange(self._first[row], self._end[row])
                left = self._left[runs] - self._mass[row]
                self._change(self._mass, rows, 0.0)
                self._set_left(runs, left)
            else:
                self._enforce(rows)
            return
        require(step.kind in (Kind.BRANCH_DOWN, Kind.BRANCH_UP), "it is of no known kind")
        require(step.value.is_integer() and abs(step.value) < 2**50, "it splits at no whole step")
        is_up = (step.kind == Kind.BRANCH_UP) == is_first_side
        end = (step.value + is_up) * statement.steps[statement.integers[step.subject]]
        row = statement.first_grid + 2 * step.subject + is_up
        limit = -end if is_up else end
        self._change(statement.limits, row, min(statement.limits[row], limit + GRID * abs(limit)))
        self._change(self._limits, row, statement.limits[row])

    def _set_left(self, runs: Any, left: Floats) -> None:
        """`runs` end with a VaR's whole budget. A run can spend no more than a longer one."""
        self._change(self._left, runs, left)
        own = np.flatnonzero(self._var_of == self._var_of[runs[-1]])
        self._change(self._left, own, np.minimum.accumulate(self._left[own][::-1])[::-1])
        if self._left[own[0]] < self._mass.max():  # a scenario that is too heavy cannot exceed
            too_heavy = (self._mass > self._left[self._first]) & (self._mass > 0)
            self._enforce(np.flatnonzero(too_heavy & (self._upper > self._limits_at_bound)))

    def _enforce(self, rows: Any) -> None:
        self._change(self._upper, rows, np.minimum(self._upper[rows], self._limits_at_bound[rows]))

    def _start_rotation(self, rotation: int) -> None:
        """If the quotas sum to over the budget, some rotation has each run within its quotas."""
        budgets = [np.zeros(1)]
        start = 0
        for number, table in enumerate(self._statement.var_tables):
            tail = table.risk.tail
            first = sum(map(len, budgets))
            position = np.zeros(tail.masses.size, dtype=np.int64)
            allowed = np.array([tail.budget])
            if self._blocks and self._blocks["var"] == number:
                block_of = self._blocks["block_of"]
                quotas = self._blocks["quotas"]
                require(block_of.size == position.size, "the blocks are of other scenarios")
                require(math.fsum(quotas) >= tail.budget + 1, "the quotas are too small")
                position = (block_of - rotation) % quotas.size
                allowed = np.cumsum(np.roll(quotas, -rotation)) - 1
            own = slice(start, start := start + len(table.rows))
            self._first[own] = first + position[table.scenario]
            self._end[own] = first + allowed.size
            budgets.append(allowed)
        self._left = np.concatenate(budgets)
        self._var_of = np.repeat(np.arange(len(budgets)), list(map(len, budgets)))
        for runs in (np.flatnonzero(self._var_of == number) for number in range(1, len(budgets))):
            self._set_left(runs, self._left[runs])

    def _set_target(self, target: float) -> None:
        """A row that holds at T = B holds at any higher T."""
        require(target >= self._bound, "its target is below the bound")
        if target != self._target:
            self._limits[:] = self._statement.limits_at(target)
            self._target = target

    def _cut(self, step: Step) -> None:
        statement = self._statement
        row = step.subject
        require(row >= statement.first_cut and step.value >= 0, "it replaces no cut")
        require(step.value < len(statement.cvar_tables), "it refers to no CVaR")
        cut = statement.cut(int(step.value), step.rows, step.multipliers)
        statement.rows[row], statement.limits[row], statement.is_objective[row] = cut
        self._sizes[row] = np.abs(statement.rows[row]) @ self._reach + _LEAST_SIZE
        self._limits[row] = statement.limits_at(self._target)[row]

    def _change(self, array: Floats, where: Any, values: Any) -> None:
        self._trail.append((array, where, array[where]))
        self._remembered += 10 + self._trail[-1][2].size
        array[where] = values

    def _undo(self, length: int) -> None:
        while len(self._trail) > length:
            array, where, values = self._trail.pop()
            array[where] = values
            self._remembered = self._remembered - 10 - values.size
