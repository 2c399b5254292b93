"""The fast path: heuristics, screening against the incumbent, and a numba search inside SCIP."""

import numpy as np

from bnc.core.run import Run
from bnc.engine.master import Master
from bnc.engine.optimize import optimize
from bnc.methods.branch_and_cut import essential_plugins
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe
from bnc.methods.seeding import seeded_search
from bnc.plugins.decisions import ScenarioDecisions
from bnc.plugins.points import Views
from bnc.plugins.subtree import SubtreeSearch
from bnc.search.fast_path import FastPath
from bnc.search.scenario_search import ScenarioSearch

_FALLBACK = Recipe(big_m="natural")  # for nodes that the kernel leaves to SCIP


def fast(run: Run, options: Options) -> None:
    heuristic = seeded_search(run)
    if run.is_over():
        return
    search = FastPath(run, heuristic, ScenarioSearch.of)
    if run.is_over():
        return
    master = Master(run)
    screens = search.questions.screens
    master.add_chances([np.maximum(s.caps, s.least) - s.chance.level(run.bound) for s in screens])
    plugins = essential_plugins(master, Views(master), heuristic, _FALLBACK)
    subtrees = SubtreeSearch(search, ScenarioDecisions(master))
    optimize(master, [subtrees, *plugins], options.extras.scip_parameters)
