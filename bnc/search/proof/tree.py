"""Keeps the top of a logged search's tree, where SCIP might drop a node without a step."""

import itertools

from bnc.runtime.run import Run
from bnc.search.node_pool import ROOT
from bnc.search.proof.logged_kind import LoggedKind
from bnc.search.scheduler import MOST_CHILDREN, Scheduler
from bnc.search.subproblem import LoggedSteps, Subproblem

_FIRST_RETREAT = 1 / 2000  # of the gap; each further one doubles
_MOST_RETREATS = 60
_MOST_SMALL_GAINS = 100  # portfolios that only just meet the target can go on for ever


class LoggedTree:
    """A `TreeKeeper` that goes depth first, and answers numerical trouble with a lower target."""

    def __init__(self, run: Run, kind: LoggedKind) -> None:
        self._run = run
        self._kind = kind
        self._retreats = 0

    def __call__(self, scheduler: Scheduler) -> bool:
        self._retreats = 0
        self._kind.small_gains = 0
        numbers = itertools.count(ROOT + 1)
        waiting: list[int] = []

        def branch(number: int, parts: list[Subproblem], steps: LoggedSteps | None = None) -> None:
            children = {next(numbers): part for part in parts}
            scheduler.open.replace(number, children, steps)
            waiting.extend(reversed(children))

        branch(ROOT, scheduler.start)
        with scheduler.worker_pool:
            while waiting and not (self._run.is_over() or scheduler.has_given_up):
                number = waiting.pop()
                entry = scheduler.open.reserve(number)
                if entry is None or entry.subproblem is None:  # another thread has closed it
                    branch(number, [])
                    continue
                outcome = scheduler.search_subtree(entry.subproblem)
                parts = outcome.remainder.split(MOST_CHILDREN) if outcome.remainder else []
                branch(number, parts, outcome.closed_steps)
                if outcome.candidate is not None and not self._retreat(scheduler):
                    break
                if self._kind.small_gains >= _MOST_SMALL_GAINS:
                    break
        still_open, closed_steps = scheduler.open.state()
        if not still_open:
            scheduler.searches.prove(closed_steps)
        return False

    def _retreat(self, scheduler: Scheduler) -> bool:
        """Lower the target, away from a point that only seems to meet it. False if that is over."""
        run = self._run
        if run.best is None or self._retreats == _MOST_RETREATS:
            return False
        step = 2**self._retreats * _FIRST_RETREAT * run.tolerance(run.objective)
        scheduler.searches.lower_to(scheduler.searches.target - step)
        self._retreats += 1
        return True
