"""Carries out a recipe."""

import math

from bnc.heuristics.discarding import DiscardingSearch
from bnc.methods.recipe import Recipe, has_plugins
from bnc.methods.seeding import local_search, seeded_search
from bnc.plugins.branch_min_line import LineBranching
from bnc.plugins.cons_cvar import ShortfallCuts
from bnc.plugins.cons_indicators import ExactSwitches
from bnc.plugins.cons_var import Implications
from bnc.plugins.event_incumbents import Incumbents
from bnc.plugins.event_recorder import Recorder
from bnc.plugins.presol_relative_excess import BigMPresolver
from bnc.plugins.sepa_mixing import lazy_mixing
from bnc.runtime.run import Run
from bnc.scip.cvar_rows import ShortfallRows
from bnc.scip.host_branching import BranchingHost
from bnc.scip.host_heuristic import HeuristicHost
from bnc.scip.host_raw_setup import RawSetup
from bnc.scip.host_selector import SelectorHost
from bnc.scip.host_separator import SeparatorHost
from bnc.scip.master import Master, unit_of
from bnc.scip.optimize import Reporter, optimize
from bnc.scip.plugin import Plugin
from bnc.scip.views import Views

_SCIP_RESOLUTION = 1e-6  # a finer gap is tried for, but SCIP's tolerances may not reach it


def branch_and_cut(run: Run, recipe: Recipe) -> None:
    heuristic = seeded_search(run) if recipe.seeded else local_search(run)
    unit = math.inf
    # SCIP's tolerances scale with the incumbent. A far better one needs a finer second pass.
    while not run.is_over() and unit_of(run) < unit:
        master = Master(run)
        master.add_chances([chance.natural_big_m for chance in run.program.chances])
        for rows in master.chances if recipe.rows == "all" else ():
            rows.add_rows()
        for shortfall in run.program.shortfalls if recipe.cvar == "rows" else ():
            ShortfallRows(master, shortfall).add_rows()
        views = Views(master)
        plugins = essential_plugins(master, views, heuristic, recipe) + _hosts(recipe, views)
        # A cut or a branch may rely on every y being 1 only where its scenario exceeds.
        careful = {"misc/allowstrongdualreds": False} if has_plugins(recipe) else {}
        optimize(master, plugins, {**careful, **recipe.scip_parameters})
        run.idle_plugins = [p.author for p in plugins if p.author and not p.was_called]
        unit = master.unit
    run.resolution = _SCIP_RESOLUTION


def essential_plugins(
    master: Master, views: Views, heuristic: DiscardingSearch, recipe: Recipe
) -> list[Plugin]:
    """Those that make SCIP's model the problem's, and keep the run informed."""
    run = master.run
    plugins: list[Plugin] = [Reporter(), Incumbents(heuristic)]
    if run.program.chances:
        plugins.append(Implications(views, lazy_mixing if recipe.rows == "lazy" else None))
        if recipe.big_m == "tight" or recipe.tightening_rounds:
            plugins.append(BigMPresolver(recipe.big_m == "tight", recipe.tightening_rounds))
    if run.program.shortfalls and recipe.cvar == "cuts":
        master.add_known_cuts()
        plugins.append(ShortfallCuts(heuristic.lp.has_converged))
    if run.program.variables.switches:
        plugins.append(ExactSwitches())
    if run.program.goal.rules.min_line.any() and not run.program.chances:
        plugins.append(LineBranching())
    return [*plugins, Recorder()] if run.records_tree else plugins


def _hosts(recipe: Recipe, views: Views) -> list[Plugin]:
    return [
        *(SeparatorHost(separator, views) for separator in recipe.separators),
        *([] if recipe.branching is None else [BranchingHost(recipe.branching, views)]),
        *([] if recipe.node_selector is None else [SelectorHost(recipe.node_selector)]),
        *(HeuristicHost(heuristic, views) for heuristic in recipe.heuristics),
        *(RawSetup(setup) for setup in recipe.scip_setup),
    ]
