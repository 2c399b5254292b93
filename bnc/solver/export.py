"""The mixed-integer model as a file for other solvers."""

import math
import os
from pathlib import Path

from bnc.errors import InputError
from bnc.files.atomic import replacing
from bnc.formulation.polytopes import linear_region, reach
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.kernels.warm_up import Kernels, warm_up
from bnc.methods.recipe import Recipe
from bnc.model.problem import Problem
from bnc.plugins.presol_relative_excess import tightened_big_m
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.scip.cvar_rows import CVaRRows
from bnc.scip.master import Master
from bnc.solver.arguments import checked_problem, checked_threads
from bnc.solver.loose_bounds import unbounded_shares_error
from bnc.solver.preprocessing import preprocess


def export(
    problem: Problem, path: str | os.PathLike[str], method: str | Recipe = "tight-m"
) -> None:
    """Write the whole model as an .lp or .mps file.

    Its optimum is the problem's, in the user's units. Variable x3_NAME is the share of the
    contract NAME, and y17 is 1 if scenario 17 may exceed. Rows are scaled to order 1.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        path: Its ending chooses the format.
        method: The name of a recipe, or a `Recipe`. The model has its big-Ms.
    """
    resolved, path = checked_problem(problem), Path(path)
    recipe = method if isinstance(method, Recipe) else Recipe.named(method)
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format.")
    if resolved.has_functions:
        raise InputError("a function of yours cannot be written as a linear model.")
    preprocessed = preprocess(resolved, Clock(None))
    region = preprocessed[0] if preprocessed else linear_region(resolved)
    if math.isinf(reach(region).max()):
        raise unbounded_shares_error(resolved, region)
    warm_up(Kernels.COMMON | Kernels.VAR)
    run = Run(
        ScaledProblem(resolved, region, scale_shares=False), Clock(None), 0.0, checked_threads(None)
    )
    run.prove(run.scaled.objective_range[0])
    master, how = Master(run), (recipe.big_m == "tight", recipe.tightening_rounds)
    try:
        var_risks = run.scaled.var_risks
        master.add_var_risks([tightened_big_m(run, c, c.natural_big_m, *how) for c in var_risks])
        for rows in master.var_risks:
            rows.add_rows()
        for cvar_risk in run.scaled.cvar_risks:
            CVaRRows(master, cvar_risk).add_rows()
        sense = "minimize" if resolved.sign > 0 else "maximize"
        master.model.setObjective(run.scaled.unit * master.unit * master.z, sense)
        with replacing(path) as scratch:
            scratch.touch()  # SCIP would not say why a place cannot be written to
            master.model.writeProblem(str(scratch), verbose=False)
    finally:
        master.model.free()
