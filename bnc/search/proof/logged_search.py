"""The search on scenarios for one target, with its steps put in the checker's terms."""

from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.proof_file import Kind
from bnc.kernels.decisions import PENDING, integer_decision
from bnc.kernels.proof_log import KIND, ROW_COUNT, SUBJECT, Steps
from bnc.search.proof.scaled_statement import ScaledStatement
from bnc.search.proof.spool import Spool, joined, one_step
from bnc.search.scenario_search import ScenarioSearch
from bnc.search.subproblem import LoggedSteps, Subproblem, SubtreeResult
from bnc.search.subtree_worker import LOGGED_ROOM, SubtreeWorker


@dataclass(frozen=True, eq=False)
class LoggedSearch:
    """The kernel's arrays for one target, and the way from them back to the statement."""

    arrays: ScenarioSearch
    ids: Ints  # the statement's number for each row
    units: Floats  # its row = the kernel's · unit
    scaled: ScaledStatement
    spool: Spool

    @property
    def target(self) -> float:
        """In the run's units."""
        return self.arrays.target

    def new_worker(self) -> "LoggingWorker":
        """A workspace in which one thread searches it."""
        return LoggingWorker(self)


class LoggingWorker:
    """Searches subproblems as any worker does, and adds the steps of each call to theirs."""

    def __init__(self, search: LoggedSearch) -> None:
        self._search = search
        self._worker = SubtreeWorker(search.arrays, is_logged=True)

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult:
        """Search for about `work`."""
        outcome = self._worker.search_subtree(subproblem, work)
        block = self._search.spool.add(self._last_steps())
        earlier = subproblem.steps or LoggedSteps(subproblem.place())
        depth = max(earlier.depth, subproblem.marks.size + LOGGED_ROOM)
        steps = LoggedSteps(earlier.place, (*earlier.blocks, block), depth)
        if outcome.remainder is None:
            return replace(outcome, closed_steps=steps)
        return replace(outcome, remainder=replace(outcome.remainder, steps=steps))

    def _last_steps(self) -> Steps:
        """The steps in the statement's numbering and units, after one that states their target."""
        log = self._worker.log
        search = self._search
        step_count, full_count, row_count = log.used.tolist()
        heads = log.steps.heads[:, :step_count].copy()
        values = log.steps.values[:step_count].copy()
        rows = log.steps.rows[:row_count]
        self._restate_tightenings(heads, values, rows)
        self._restate_branchings(heads, values)
        if search.scaled.statement.var_tables:  # the checker's budget 0 is the empty one
            heads[SUBJECT, np.isin(heads[KIND], (Kind.CLOSE, Kind.TIGHTEN))] += 1
        steps = Steps(
            heads=heads,
            values=values,
            full=search.ids[log.steps.full[:full_count]],
            rows=search.ids[rows],
            multipliers=log.steps.multipliers[:row_count] / search.units[rows],
        )
        target = search.target * search.scaled.objective_unit
        return joined([one_step(Kind.TARGET, value=target), steps])

    def _restate_tightenings(self, heads: Ints, values: Floats, rows: Ints) -> None:
        """The kernel logs a big-M, and the checker wants the bound on the row's loss."""
        steps = np.flatnonzero(heads[KIND] == Kind.TIGHTEN)
        tightened = rows[np.cumsum(heads[ROW_COUNT])[steps] - 1]
        values[steps] += self._search.arrays.limits[tightened]
        values[steps] *= self._search.units[tightened]

    def _restate_branchings(self, heads: Ints, values: Floats) -> None:
        """The kernel logs any decision's code, and the checker has a kind of step for each."""
        scaled = self._search.scaled
        kinds = heads[KIND]
        subjects = heads[SUBJECT]
        are_branchings = kinds == Kind.BRANCH_ON_SCENARIO
        on_integers = np.flatnonzero(are_branchings & (subjects < 0))
        on_scenarios = are_branchings & (subjects >= 0)
        subjects[on_scenarios] = scaled.first_row_of_scenario[subjects[on_scenarios]]
        for step in on_integers.tolist():
            code = int(subjects[step])
            variable, above_lowest, is_up = integer_decision(
                code, PENDING, scaled.lowest_steps.size
            )
            kinds[step] = Kind.BRANCH_UP if is_up else Kind.BRANCH_DOWN
            subjects[step] = variable
            values[step] = scaled.lowest_steps[variable] + above_lowest
