"""The mixed-integer model as a file for other solvers."""

import logging
import math
import os
import re
from pathlib import Path

from bnc.errors import InputError
from bnc.formulation.polytopes import linear_region, reach
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.formulation.scip_errors import ScipError, scip_errors
from bnc.kernels.warm_up import Kernels, warm_up
from bnc.methods.recipe import Recipe
from bnc.methods.requirements import dense_var
from bnc.model.measures import Ratio
from bnc.model.problem import Problem
from bnc.model.resolved_problem import ResolvedProblem
from bnc.plugins.presol_relative_excess import tightened_big_m
from bnc.results.files.atomic import replacing, require_writable
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.scip.cvar_rows import CVaRRows
from bnc.scip.master import Master
from bnc.solver.arguments import checked_problem, checked_threads
from bnc.solver.loose_bounds import unbounded_shares_error
from bnc.solver.preprocessing import preprocess
from bnc.solver.scip_names import name_for_scip

logger = logging.getLogger(__name__)

_LAST_LINE = {".lp": b"End", ".mps": b"ENDATA"}
_TAIL_BYTES = 32


def export(
    problem: Problem, path: str | os.PathLike[str], method: str | Recipe = "tight-m"
) -> None:
    """Write the whole model as an .lp or .mps file.

    Its optimum is the problem's, in the user's units. Variable x3_NAME is the share of the
    contract NAME, and y17 is 1 if scenario 17 may exceed. Rows are scaled to order 1.

    An .mps file always minimises, since solvers agree on no way to say otherwise. For a problem
    that maximises, its optimum has the opposite sign, and a warning says so.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        path: Its ending chooses the format.
        method: The name of a recipe, or a `Recipe`. The model has its big-Ms.
    """
    resolved = checked_problem(problem)
    path = Path(path)
    recipe = method if isinstance(method, Recipe) else Recipe.named(method)
    if path.suffix not in _LAST_LINE:
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format.")
    if resolved.has_functions:
        raise InputError("a function of yours cannot be written as a linear model.")
    if isinstance(resolved.objective, Ratio):
        raise InputError("a ratio is no linear model. Remove divided_by, and limit the divisor.")
    if other := resolved.risk_without_tail:
        raise InputError(
            f"a {other} cannot be written as a linear model. Remove it, or use a CVaR."
        )
    if obstacle := dense_var(resolved):
        raise InputError(f"the model is too large to write: {obstacle}. Use fewer years.")
    require_writable(path)
    try:
        with scip_errors():
            _write_model(resolved, recipe, path)
    except ScipError as error:
        raise InputError(f"{path} was not written. {error}") from None
    if path.suffix == ".mps" and resolved.sign < 0:
        logger.warning(
            f"{path} minimises the negative of {resolved.objective_name}, since not all solvers "
            "read a maximum from MPS. Change the sign of its optimum, or write an .lp file."
        )


def _write_model(resolved: ResolvedProblem, recipe: Recipe, path: Path) -> None:
    preprocessed = preprocess(resolved, Clock(None))
    region = preprocessed[0] if preprocessed else linear_region(resolved)
    if math.isinf(reach(region).max()):
        raise unbounded_shares_error(resolved, region)
    warm_up(Kernels.COMMON | Kernels.VAR)
    run = Run(
        ScaledProblem(resolved, region, scale_shares=False), Clock(None), 0.0, checked_threads(None)
    )
    run.prove(run.scaled.objective_range[0])
    master = Master(run)
    how = (recipe.big_m == "tight", recipe.tightening_rounds)
    try:
        var_risks = run.scaled.var_risks
        master.add_var_risks([tightened_big_m(run, c, c.natural_big_m, *how) for c in var_risks])
        for rows in master.var_risks:
            rows.add_rows()
        for cvar_risk in run.scaled.cvar_risks:
            CVaRRows(master, cvar_risk).add_rows()
        sign = resolved.sign if path.suffix == ".mps" else 1.0
        sense = "minimize" if sign * resolved.sign > 0 else "maximize"
        master.model.setObjective(sign * run.scaled.unit * master.unit * master.z, sense)
        with replacing(path, f"model{path.suffix}") as scratch:
            scratch.touch()  # SCIP would not say why a place cannot be written to
            with name_for_scip(scratch) as name:
                master.model.writeProblem(name, verbose=False)
            _require_whole(scratch)
            if path.suffix == ".mps":
                scratch.write_bytes(_portable_mps(scratch.read_bytes(), resolved.sign < 0))
    finally:
        master.model.free()


def _require_whole(file: Path) -> None:
    """SCIP takes no notice if its writing fails."""
    with file.open("rb") as text:
        text.seek(max(file.stat().st_size - _TAIL_BYTES, 0))
        last_lines = text.read().split()
    if last_lines[-1:] != [_LAST_LINE[file.suffix]]:
        raise OSError("SCIP left it empty or cut short, as it does on a full disk")


def _portable_mps(text: bytes, is_negated: bool) -> bytes:
    """Without the OBJSENSE section, which GLPK rejects, and with the last line ended."""
    note = b"* The objective is the negative of the one to maximise.\n" if is_negated else b""
    return note + re.sub(rb"OBJSENSE\s+MIN\s*?\n", b"", text, count=1).rstrip() + b"\n"
