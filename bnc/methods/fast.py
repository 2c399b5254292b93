"""The fast path: heuristics, screening against the incumbent, and a numba search inside SCIP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bnc.exact.search import BRIEF, search_exactly
from bnc.fast_path.scenario_search import ScenarioSearch
from bnc.fast_path.scheduler import Scheduler
from bnc.fast_path.simplex_search import SimplexSearch
from bnc.fast_path.subproblem import Subproblem
from bnc.fast_path.target_searches import TargetSearches
from bnc.formulation.hull import Hull
from bnc.methods.branch_and_cut import essential_plugins
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe
from bnc.methods.seeding import seeded_search
from bnc.model.fingerprint import digest
from bnc.plugins.cons_subtree import SubtreeHandler
from bnc.runtime.run import Run
from bnc.runtime.warm_start import OpenSubproblems
from bnc.scip.decisions import Decisions, ScenarioDecisions, SimplexDecisions
from bnc.scip.master import Master
from bnc.scip.optimize import optimize
from bnc.scip.views import Views
from bnc.tolerances import SAME_TARGET

_FALLBACK = Recipe(big_m="natural")  # for nodes that the kernel leaves to SCIP


def by_scenarios(run: Run, options: Options) -> None:
    steps = run.scaled.variables.steps
    numbering = digest(steps, run.scaled.region.lower[steps > 0])
    searches = partial(TargetSearches, run, ScenarioSearch.of, by_pairs=True)
    _prove(run, options, searches, ScenarioDecisions, f"scenarios {numbering}")


def by_simplices(run: Run, options: Options) -> None:
    corners = Hull.of(run.scaled.region).simplex()
    if len(corners) == 1:  # the constraints leave one portfolio
        by_scenarios(run, options)
        return
    numbering = f"simplices {digest(corners.round(13) + 0.0)}"
    # A cell's own vertices bound its losses far better than any pair of scenarios does.
    searches = partial(TargetSearches, run, SimplexSearch.of, by_pairs=False)
    _prove(run, options, searches, lambda m: SimplexDecisions(m, len(corners)), numbering)


def _prove(
    run: Run,
    options: Options,
    searches: Callable[[], TargetSearches],
    decisions: Callable[[Master], Decisions],
    numbering: str,
) -> None:
    heuristic = seeded_search(run)
    if run.scaling_fault():
        search_exactly(run, BRIEF)
    if run.is_over():
        return
    search = Scheduler(run, heuristic, searches(), _still_open(run, numbering))

    def open_subproblems() -> OpenSubproblems:
        paths = [(part.codes, part.marks) for part in search.open.snapshot()]
        return OpenSubproblems(
            numbering=numbering, target=run.target * run.scaled.unit, paths=paths
        )

    run.open_subproblems = open_subproblems
    if run.is_over():
        return
    master, screenings = Master(run), search.searches.screenings
    master.add_var_risks(
        [
            np.maximum(s.loss_upper_bounds, s.least) - s.var_risk.threshold(run.bound)
            for s in screenings
        ]
    )
    plugins = essential_plugins(master, Views(master), heuristic, _FALLBACK)
    with search.worker_pool:
        subtrees = SubtreeHandler(search, decisions(master))
        optimize(master, [subtrees, *plugins], options.extras.scip_parameters)


def _still_open(run: Run, numbering: str) -> list[Subproblem]:
    """What a checkpoint closed stays closed only for the same or a lower target."""
    if part := run.warm_start.open_subproblems:
        if (
            part.numbering == numbering
            and run.target <= part.target / run.scaled.unit + SAME_TARGET * abs(run.target)
        ):
            return [Subproblem(codes, marks) for codes, marks in part.paths]
        run.warn(
            "The checkpoint's search was for a wider gap or another method. Its portfolio and "
            "bound are used, and the search starts again."
        )
    return [Subproblem.node([])]
