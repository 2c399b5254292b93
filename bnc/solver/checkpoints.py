"""Saves a run's state as it goes, so that a later run can take it up."""

import math
from pathlib import Path

from bnc.errors import InputError
from bnc.files.atomic import require_writable
from bnc.formulation.polytopes import linear_region, reach
from bnc.io.checkpoint_file import read_checkpoint, write_checkpoint
from bnc.model.fingerprint import fingerprint
from bnc.model.resolved_problem import Goal
from bnc.runtime.run import Run
from bnc.runtime.warm_start import Knowledge

_FIRST_SAVE, _LONGEST_INTERVAL = 0.5, 10.0  # seconds


class Checkpoints:
    def __init__(self, path: Path, goal: Goal) -> None:
        require_writable(path)
        self._path, self._problem = path, fingerprint(goal)
        self.known = read_checkpoint(path, self._problem) if path.exists() else Knowledge()
        # Without bounds of its own, a convex problem is solved in boxes of our choosing.
        self._bound_holds = bool(goal.risks("var")) or reach(linear_region(goal)).max() < 1e15
        self._due, self._failed = _FIRST_SAVE, False

    def save_if_due(self, run: Run) -> None:
        if (now := run.clock.seconds()) >= self._due:
            self._due = now + min(max(now / 10, _FIRST_SAVE), _LONGEST_INTERVAL)
            self.save(run)

    def save(self, run: Run) -> None:
        # In this order: what was closed before the snapshot stays closed for a later incumbent.
        open_part = run.open_part() if run.open_part else run.known.open_part
        goal, known = run.program.goal, run.known
        portfolios = [*known.portfolios, *([] if run.shares is None else [run.shares])]
        portfolios.sort(key=lambda shares: goal.sign * goal.objective.value(shares))
        bound = min(run.bound, run.objective) if self._bound_holds else -math.inf
        if known.bound is not None:  # a method without a proof must not lose it
            bound = max(bound, known.bound / run.program.unit)
        knowledge = Knowledge(
            portfolios=portfolios[:1],
            bound=run.in_users_units(bound),
            nodes=run.nodes,
            open_part=open_part,
        )
        try:
            write_checkpoint(self._path, self._problem, knowledge)
        except InputError as error:  # a full disk must not cost the answer
            if not self._failed:
                run.warn(f"The run goes on without its checkpoint. {error}")
            self._failed = True
