"""The mixed-integer model as a file for other solvers."""

import math
import os
from pathlib import Path

from bnc.errors import InputError
from bnc.files.atomic import replacing
from bnc.formulation.polytopes import linear_region, reach
from bnc.formulation.scaled_problem import Program
from bnc.kernels.warm_up import warm_up
from bnc.methods.recipe import Recipe
from bnc.model.problem import Problem
from bnc.plugins.presol_relative_excess import tightened_big_m
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.scip.cvar_rows import ShortfallRows
from bnc.scip.master import Master
from bnc.solver.arguments import checked_goal, checked_threads
from bnc.solver.pipeline import endless_shares
from bnc.solver.preprocessing import survey


def export(
    problem: Problem, path: str | os.PathLike[str], method: str | Recipe = "tight-m"
) -> None:
    """Write the whole model, with the big-Ms of `method`, as an .lp or .mps file.

    Its optimum is the problem's, in the user's units. Variable x3_NAME is the share of the
    contract NAME, and y17 is 1 if scenario 17 may exceed. Rows are scaled to order 1.
    """
    goal, path = checked_goal(problem), Path(path)
    recipe = method if isinstance(method, Recipe) else Recipe.named(method)
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format.")
    if goal.has_functions:
        raise InputError("a function of yours cannot be written as a linear model.")
    surveyed = survey(goal, Clock(None))
    region = surveyed[0] if surveyed else linear_region(goal)
    if math.isinf(reach(region).max()):
        raise endless_shares(goal, region)
    warm_up()
    run = Run(Program(goal, region, scale_shares=False), Clock(None), 0.0, checked_threads(None))
    run.prove(run.program.objective_range[0])
    master, how = Master(run), (recipe.big_m == "tight", recipe.tightening_rounds)
    try:
        chances = run.program.chances
        master.add_chances([tightened_big_m(run, c, c.natural_big_m, *how) for c in chances])
        for rows in master.chances:
            rows.add_rows()
        for shortfall in run.program.shortfalls:
            ShortfallRows(master, shortfall).add_rows()
        sense = "minimize" if goal.sign > 0 else "maximize"
        master.model.setObjective(run.program.unit * master.unit * master.z, sense)
        with replacing(path) as scratch:
            scratch.touch()  # SCIP would not say why a place cannot be written to
            master.model.writeProblem(str(scratch), verbose=False)
    finally:
        master.model.free()
