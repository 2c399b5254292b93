"""Carries out a recipe."""

import math
from functools import partial

from bnc.heuristics.discarding import DiscardingSearch
from bnc.methods.convex_bound import prove_by_cuts, prove_convex
from bnc.methods.recipe import Recipe, has_plugins, is_customised
from bnc.methods.seeding import SeededSearch, local_search, seeded_search
from bnc.plugins.branch_min_line import MinLineBranching
from bnc.plugins.cons_convex_risk import ConvexRiskHandler
from bnc.plugins.cons_indicators import IndicatorHandler
from bnc.plugins.cons_var import VaRHandler
from bnc.plugins.event_incumbents import IncumbentPolisher
from bnc.plugins.event_recorder import TreeRecorder
from bnc.plugins.presol_relative_excess import RelativeExcessPresolver
from bnc.plugins.sepa_mixing import lazy_mixing
from bnc.runtime.run import Run
from bnc.scip.cvar_rows import CVaRRows
from bnc.scip.host_branching import BranchingHost
from bnc.scip.host_heuristic import HeuristicHost
from bnc.scip.host_raw_setup import RawSetupHost
from bnc.scip.host_selector import SelectorHost
from bnc.scip.host_separator import SeparatorHost
from bnc.scip.master import Master, unit_of
from bnc.scip.optimize import BoundReporter, optimize
from bnc.scip.plugin import Plugin
from bnc.scip.views import Views


def branch_and_cut(run: Run, recipe: Recipe) -> SeededSearch:
    """Find a first portfolio, from which SCIP is to search with the recipe's plugins."""
    heuristic = seeded_search(run) if recipe.seeded else local_search(run)
    needs_scip = is_customised(recipe)
    if run.scaled.is_convex and recipe.seeded and not needs_scip and not run.is_over():
        prove_by_cuts(run, run.scaled.region)
    return SeededSearch(partial(_search_by_scip, run, recipe, heuristic), needs_scip)


def _search_by_scip(run: Run, recipe: Recipe, heuristic: DiscardingSearch) -> None:
    scaled = run.scaled
    unit = math.inf
    # SCIP's tolerances scale with the incumbent. A far better one needs a finer second pass.
    while not run.is_over() and unit_of(run) < unit:
        unit = _run_scip(run, recipe, heuristic)
    run.accept_scip_resolution()
    if scaled.is_convex:
        prove_convex(run, scaled.region)


def _run_scip(run: Run, recipe: Recipe, heuristic: DiscardingSearch) -> float:
    """Returns the unit of the objective that SCIP worked in."""
    master = Master(run)
    master.add_var_risks([var_risk.natural_big_m for var_risk in run.scaled.var_risks])
    if recipe.rows == "all":
        for rows in master.var_risks:
            rows.add_rows()
    if recipe.cvar == "rows":
        for cvar_risk in run.scaled.cvar_risks:
            CVaRRows(master, cvar_risk).add_rows()
    views = Views(master)
    plugins = essential_plugins(master, views, heuristic, recipe) + _hosts(recipe, views)
    # A cut or a branch may rely on every y being 1 only where its scenario exceeds.
    careful = {"misc/allowstrongdualreds": False} if has_plugins(recipe) else {}
    optimize(master, plugins, {**careful, **recipe.scip_parameters})
    run.idle_plugins = [p.author for p in plugins if p.author and not p.was_called]
    return master.unit


def essential_plugins(
    master: Master, views: Views, heuristic: DiscardingSearch, recipe: Recipe
) -> list[Plugin]:
    """Those that make SCIP's model the problem's, and keep the run informed."""
    run = master.run
    plugins: list[Plugin] = [BoundReporter(), IncumbentPolisher(heuristic)]
    if run.scaled.var_risks:
        plugins.append(VaRHandler(views, lazy_mixing if recipe.rows == "lazy" else None))
        if recipe.big_m == "tight" or recipe.tightening_rounds:
            plugins.append(
                RelativeExcessPresolver(recipe.big_m == "tight", recipe.tightening_rounds)
            )
    with_rows = run.scaled.cvar_risks if recipe.cvar == "rows" else []
    if by_cuts := [risk for risk in run.scaled.convex_risks if risk not in with_rows]:
        master.add_known_cuts()
        plugins.append(ConvexRiskHandler(by_cuts, heuristic.lp.has_converged))
    if run.scaled.variables.indicators:
        plugins.append(IndicatorHandler())
    if run.scaled.resolved.rules.min_line.any() and not run.scaled.var_risks:
        plugins.append(MinLineBranching())
    return [*plugins, TreeRecorder()] if run.records_tree else plugins


def _hosts(recipe: Recipe, views: Views) -> list[Plugin]:
    return [
        *(SeparatorHost(separator, views) for separator in recipe.separators),
        *([] if recipe.branching is None else [BranchingHost(recipe.branching, views)]),
        *([] if recipe.node_selector is None else [SelectorHost(recipe.node_selector)]),
        *(HeuristicHost(heuristic, views) for heuristic in recipe.heuristics),
        *(RawSetupHost(setup) for setup in recipe.scip_setup),
    ]
