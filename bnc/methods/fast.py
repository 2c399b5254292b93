"""The fast path: heuristics, screening against the incumbent, and a numba search inside SCIP."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bnc.formulation.hull import Hull
from bnc.heuristics.discarding import DiscardingSearch
from bnc.methods.branch_and_cut import essential_plugins
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe
from bnc.methods.seeding import SeededSearch, seeded_search
from bnc.model.fingerprint import digest
from bnc.plugins.cons_subtree import SubtreeHandler
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.runtime.warm_start import OpenSubproblems
from bnc.scip.decisions import Decisions, ScenarioDecisions, SimplexDecisions
from bnc.scip.master import Master
from bnc.scip.optimize import optimize
from bnc.scip.views import Views
from bnc.search.big_m.screening import prove_by_quantiles
from bnc.search.driver import Start, search_to_the_end
from bnc.search.scenario_search import ScenarioSearch
from bnc.search.scheduler import Scheduler
from bnc.search.search_kind import PlainKind
from bnc.search.simplex_search import SimplexSearch
from bnc.search.subproblem import Subproblem
from bnc.tolerances import SAME_TARGET

_FALLBACK = Recipe(big_m="natural")  # for nodes that the kernel leaves to SCIP


def by_scenarios(run: Run, options: Options) -> SeededSearch:
    """Prove the run's optimum by branching on which scenarios exceed."""
    steps = run.scaled.variables.steps
    numbering = f"scenarios {digest(steps, run.scaled.region.lower[steps > 0])}"
    return _seeded(run, options, PlainKind(run, ScenarioSearch.of), ScenarioDecisions, numbering)


def by_simplices(run: Run, options: Options) -> SeededSearch:
    """Prove the run's optimum by bisecting the region of the shares."""
    corners = Hull.of(run.scaled.region).simplex()
    if len(corners) == 1:  # the constraints leave one portfolio
        return by_scenarios(run, options)
    numbering = f"simplices {digest(corners.round(13) + 0.0)}"
    kind = PlainKind(run, SimplexSearch.of, on_scenarios=False)
    return _seeded(
        run, options, kind, lambda master: SimplexDecisions(master, len(corners)), numbering
    )


def _seeded(
    run: Run,
    options: Options,
    kind: PlainKind,
    decisions: Callable[[Master], Decisions],
    numbering: str,
) -> SeededSearch:
    prove_by_quantiles(run)
    heuristic = seeded_search(run)

    def finish() -> None:
        if not run.is_over():
            run.start_search()
            tree = _TreeInScip(run, options, heuristic, decisions, numbering)
            search_to_the_end(run, kind, heuristic, tree, resumed=_still_open(run, numbering))

    return SeededSearch(finish)


@dataclass(eq=False)
class _TreeInScip:
    """A `TreeKeeper` that leaves the top of the tree to SCIP, and any numerical trouble."""

    run: Run
    options: Options
    heuristic: DiscardingSearch
    decisions: Callable[[Master], Decisions]
    numbering: str  # what the codes in a checkpoint's paths refer to
    needs_lp: bool = False

    def __call__(self, scheduler: Scheduler) -> bool:
        run = self.run
        run.open_subproblems = partial(self._open_subproblems, scheduler)
        if run.is_over():
            return False
        master = Master(run)
        big_ms = [
            np.maximum(s.loss_upper_bounds, s.least) - s.var_risk.threshold(run.bound)
            for s in scheduler.searches.screenings
        ]
        is_long = sum(big_m.size for big_m in big_ms) > tuning().most_rows_in_scip
        lacks_rows = (is_long and not self.needs_lp) or not master.believes_lp
        master.believes_lp &= not lacks_rows
        master.add_var_risks([np.where(lacks_rows, -np.inf, big_m) for big_m in big_ms])
        plugins = essential_plugins(master, Views(master), self.heuristic, _FALLBACK)
        with scheduler.worker_pool:
            subtrees = SubtreeHandler(scheduler, self.decisions(master))
            optimize(master, [subtrees, *plugins], self.options.extras.scip_parameters)
        rows_would_help = not (self.needs_lp or run.is_over() or run.scaling_fault())
        starts_again = lacks_rows and master.uses_lp and rows_would_help
        self.needs_lp |= starts_again
        return starts_again

    def _open_subproblems(self, scheduler: Scheduler) -> OpenSubproblems:
        paths = [(part.codes, part.marks, part.rotation) for part in scheduler.open.snapshot()]
        return OpenSubproblems(
            numbering=self.numbering,
            target=scheduler.searches.target * self.run.scaled.unit,
            paths=paths,
            rotations=scheduler.searches.rotations,
        )


def _still_open(run: Run, numbering: str) -> Start | None:
    """What a checkpoint has left to search. None if the search is to start afresh."""
    if not (saved := run.warm_start.open_subproblems):
        return None
    parts = [Subproblem(*path) for path in saved.paths]
    if len(parts) == len(saved.rotations or [None]) and not any(part.codes.size for part in parts):
        return None  # nothing is closed yet, and the incumbent may now give better blocks
    # What was closed stays closed only for the same or a lower target.
    highest = saved.target / run.scaled.unit + SAME_TARGET * abs(run.target)
    if saved.numbering == numbering and run.target <= highest:
        return saved.rotations, parts
    run.warn_aside(
        "The checkpoint's search was for a wider gap or another method. Its portfolio and "
        "bound are used, and the search starts again."
    )
    return None
