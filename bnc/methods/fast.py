"""The fast path: heuristics, screening against the incumbent, and a numba search inside SCIP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bnc.fast_path.scenario_search import ScenarioSearch
from bnc.fast_path.scheduler import FastPath
from bnc.fast_path.simplex_search import SimplexSearch
from bnc.fast_path.subproblem import Subproblem
from bnc.fast_path.target_searches import Questions
from bnc.formulation.hull import Hull
from bnc.methods.branch_and_cut import essential_plugins
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe
from bnc.methods.seeding import seeded_search
from bnc.model.fingerprint import digest
from bnc.plugins.cons_subtree import SubtreeSearch
from bnc.runtime.run import Run
from bnc.runtime.warm_start import OpenPart
from bnc.scip.decisions import Decisions, ScenarioDecisions, SimplexDecisions
from bnc.scip.master import Master
from bnc.scip.optimize import optimize
from bnc.scip.views import Views

_FALLBACK = Recipe(big_m="natural")  # for nodes that the kernel leaves to SCIP


def by_scenarios(run: Run, options: Options) -> None:
    steps = run.program.variables.steps
    layout = digest(steps, run.program.region.lower[steps > 0])
    questions = partial(Questions, run, ScenarioSearch.of, by_pairs=True)
    _prove(run, options, questions, ScenarioDecisions, f"scenarios {layout}")


def by_simplices(run: Run, options: Options) -> None:
    corners = Hull.of(run.program.region).simplex()
    if len(corners) == 1:  # the constraints leave one portfolio
        by_scenarios(run, options)
        return
    layout = f"simplices {digest(corners.round(13) + 0.0)}"
    # A cell's own vertices bound its losses far better than any pair of scenarios does.
    questions = partial(Questions, run, SimplexSearch.of, by_pairs=False)
    _prove(run, options, questions, lambda m: SimplexDecisions(m, len(corners)), layout)


def _prove(
    run: Run,
    options: Options,
    questions: Callable[[], Questions],
    decisions: Callable[[Master], Decisions],
    layout: str,
) -> None:
    heuristic = seeded_search(run)
    if run.is_over():
        return
    search = FastPath(run, heuristic, questions(), _still_open(run, layout))

    def open_part() -> OpenPart:
        paths = [(part.codes, part.marks) for part in search.open.snapshot()]
        return OpenPart(layout=layout, target=run.target * run.program.unit, paths=paths)

    run.open_part = open_part
    if run.is_over():
        return
    master, screens = Master(run), search.questions.screens
    master.add_chances([np.maximum(s.caps, s.least) - s.chance.level(run.bound) for s in screens])
    plugins = essential_plugins(master, Views(master), heuristic, _FALLBACK)
    with search.helpers:
        subtrees = SubtreeSearch(search, decisions(master))
        optimize(master, [subtrees, *plugins], options.extras.scip_parameters)


def _still_open(run: Run, layout: str) -> list[Subproblem]:
    """What a checkpoint closed stays closed only for the same or a lower target."""
    if part := run.known.open_part:
        if part.layout == layout and run.target <= part.target / run.program.unit + 1e-14 * abs(
            run.target
        ):
            return [Subproblem(codes, marks) for codes, marks in part.paths]
        run.warn(
            "The checkpoint's search was for a wider gap or another method. Its portfolio and "
            "bound are used, and the search starts again."
        )
    return [Subproblem.node([])]
