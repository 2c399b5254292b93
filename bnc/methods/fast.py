"""The fast path: heuristics, screening against the incumbent, and a numba search inside SCIP."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnc.big_m.screening import prove_by_quantiles
from bnc.exact.search import BRIEF, search_exactly
from bnc.fast_path.blocks import WORK_BEFORE_TWO_ROTATIONS, block_count, choose_rotations
from bnc.fast_path.scenario_search import ScenarioSearch
from bnc.fast_path.scheduler import Scheduler
from bnc.fast_path.simplex_search import SimplexSearch
from bnc.fast_path.subproblem import Subproblem
from bnc.fast_path.target_searches import SearchMaker, TargetSearches
from bnc.formulation.hull import Hull
from bnc.formulation.rotations import Rotations
from bnc.heuristics.discarding import DiscardingSearch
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
_LONG_TABLE = 4000  # rows


class _Kind(NamedTuple):
    """What differs between the search by scenarios and the search by simplices."""

    make: SearchMaker
    decisions: Callable[[Master], Decisions]
    numbering: str  # what the codes in a checkpoint's paths refer to
    on_scenarios: bool  # a simplex's own vertices do better than screening and rotations


def by_scenarios(run: Run, options: Options) -> None:
    steps = run.scaled.variables.steps
    numbering = digest(steps, run.scaled.region.lower[steps > 0])
    _prove(
        run, options, _Kind(ScenarioSearch.of, ScenarioDecisions, f"scenarios {numbering}", True)
    )


def by_simplices(run: Run, options: Options) -> None:
    corners = Hull.of(run.scaled.region).simplex()
    if len(corners) == 1:  # the constraints leave one portfolio
        by_scenarios(run, options)
        return
    numbering = f"simplices {digest(corners.round(13) + 0.0)}"
    _prove(
        run,
        options,
        _Kind(SimplexSearch.of, lambda m: SimplexDecisions(m, len(corners)), numbering, False),
    )


def _prove(run: Run, options: Options, kind: _Kind) -> None:
    prove_by_quantiles(run)
    heuristic = seeded_search(run)
    if run.is_badly_scaled:
        search_exactly(run, BRIEF)
    if run.is_over():
        return
    run.start_search()
    if saved := _still_open(run, kind.numbering):
        _search(run, options, kind, heuristic, *saved)
        return
    blocks = max(map(block_count, run.scaled.var_risks)) if kind.on_scenarios else 1
    if blocks <= 2:  # two rotations beat one search only on a large tree
        most_work = WORK_BEFORE_TWO_ROTATIONS if blocks == 2 else math.inf
        if _search(run, options, kind, heuristic, *_roots(None), most_work):
            return
    _search(run, options, kind, heuristic, *_roots(choose_rotations(run)))


def _search(
    run: Run,
    options: Options,
    kind: _Kind,
    heuristic: DiscardingSearch,
    rotations: Rotations | None,
    start: list[Subproblem],
    most_work: float = math.inf,
    needs_lp: bool = False,
) -> bool:
    """Search `start`, with SCIP keeping the top of the tree. False if `most_work` is too little."""
    searches = TargetSearches(run, kind.make, rotations, by_pairs=kind.on_scenarios)
    scheduler = Scheduler(run, heuristic, searches, start, most_work)

    def open_subproblems() -> OpenSubproblems:
        paths = [(part.codes, part.marks, part.rotation) for part in scheduler.open.snapshot()]
        target = searches.target * run.scaled.unit
        return OpenSubproblems(
            numbering=kind.numbering, target=target, paths=paths, rotations=rotations
        )

    run.open_subproblems = open_subproblems
    if run.is_over():
        return True
    master, screenings = Master(run), searches.screenings
    big_ms = [
        np.maximum(s.loss_upper_bounds, s.least) - s.var_risk.threshold(run.bound)
        for s in screenings
    ]
    # A y for each row of a long table is costly, so those wait until a node needs SCIP's LP.
    is_long = sum(big_m.size for big_m in big_ms) > _LONG_TABLE
    is_bare = (is_long and not needs_lp) or not master.believes_lp
    master.believes_lp &= not is_bare
    master.add_var_risks([np.where(is_bare, -np.inf, big_m) for big_m in big_ms])
    plugins = essential_plugins(master, Views(master), heuristic, _FALLBACK)
    with scheduler.worker_pool:
        subtrees = SubtreeHandler(scheduler, kind.decisions(master))
        optimize(master, [subtrees, *plugins], options.extras.scip_parameters)
    if is_bare and master.uses_lp and not (needs_lp or run.is_over() or run.scaling_fault()):
        return _search(
            run, options, kind, heuristic, rotations, scheduler.open.snapshot(), needs_lp=True
        )
    return run.is_over() or not scheduler.has_given_up


def _roots(rotations: Rotations | None) -> tuple[Rotations | None, list[Subproblem]]:
    numbers = range(len(rotations)) if rotations else [None]
    return rotations, [Subproblem.node([], rotation) for rotation in numbers]


def _still_open(run: Run, numbering: str) -> tuple[Rotations | None, list[Subproblem]] | None:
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
