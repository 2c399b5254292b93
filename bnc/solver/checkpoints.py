"""Saves a run's state as it goes, so that a later run can take it up."""

import math
from pathlib import Path

from bnc.errors import InputError
from bnc.model.fingerprint import fingerprint
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.files.atomic import require_writable
from bnc.runtime.checkpoint_file import read_checkpoint, write_checkpoint
from bnc.runtime.run import Run
from bnc.runtime.warm_start import WarmStart

# seconds
_FIRST_SAVE = 0.5
_LONGEST_INTERVAL = 10.0


class Checkpoints:
    """The checkpoint file of one solve: what it held at the start, and when to save again."""

    def __init__(self, path: Path, resolved: ResolvedProblem) -> None:
        require_writable(path)
        self._path = path
        self._problem = fingerprint(resolved)
        self.warm_start = read_checkpoint(path, self._problem) if path.exists() else WarmStart()
        self._due = _FIRST_SAVE
        self._failed = False

    def save_if_due(self, run: Run) -> None:
        if (now := run.clock.seconds()) >= self._due:
            self._due = now + min(max(now / 10, _FIRST_SAVE), _LONGEST_INTERVAL)
            self.save(run)

    def save(self, run: Run) -> None:
        # In this order: what was closed before the snapshot stays closed for a later incumbent.
        open_subproblems = (
            run.open_subproblems() if run.open_subproblems else run.warm_start.open_subproblems
        )
        resolved = run.scaled.resolved
        warm_start = run.warm_start
        portfolios = [*warm_start.portfolios, *([] if run.shares is None else [run.shares])]
        portfolios.sort(key=lambda shares: resolved.sign * resolved.objective.value(shares))
        bound = min(run.bound, run.objective) if not run.is_confined else -math.inf
        if warm_start.bound is not None:  # a method without a proof must not lose it
            bound = max(bound, warm_start.bound / run.scaled.unit)
        if run.is_contradicted:
            bound = -math.inf
            open_subproblems = None
        warm_start = WarmStart(
            portfolios=portfolios[:1],
            bound=run.in_users_units(bound),
            nodes=run.nodes,
            open_subproblems=open_subproblems,
        )
        try:
            write_checkpoint(self._path, self._problem, warm_start)
        except InputError as error:  # a full disk must not cost the answer
            if not self._failed:
                run.warn_aside(f"The run goes on without its checkpoint. {error}")
            self._failed = True
