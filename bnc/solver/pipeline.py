"""From a resolved problem to a finished run: preprocessing, and then the method."""

from dataclasses import replace

from bnc.arrays import Floats
from bnc.formulation.conditioning import scaling_fault
from bnc.formulation.polytopes import reach
from bnc.kernels.box_lp import Polytope
from bnc.methods.plan import method_for
from bnc.methods.registry import ON_SPARSE_TABLE, Method
from bnc.methods.seeding import seeded_search
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.result import Status
from bnc.runtime.run import Run
from bnc.solver.loose_bounds import (
    LARGEST_SHARE,
    first_box,
    search_in_growing_boxes,
    search_without_bounds,
)
from bnc.solver.method_run import Settings, new_run, run_method
from bnc.solver.preprocessing import preprocess, tightened_by_portfolio

_MOST_RESCALINGS = 4


def search(resolved: ResolvedProblem, method: Method, settings: Settings) -> Run | Status:
    """A status stands for an end that needed no run, or that no run can express."""
    preprocessed = preprocess(resolved, settings.clock)
    if preprocessed is None:
        return Status.INFEASIBLE
    region, start = preprocessed
    is_convex = not (resolved.var_risks or resolved.has_integers or resolved.has_functions)
    is_convex &= not resolved.has_distances  # their variables need the bounds of a box
    if is_convex and (end := search_in_growing_boxes(resolved, region, start, method, settings)):
        return end
    if reach(region).max() > LARGEST_SHARE:
        return search_without_bounds(resolved, region, settings)
    run = new_run(resolved, region, start, settings)
    if not (resolved.has_functions or method is ON_SPARSE_TABLE):  # whose LPs would take long
        box = first_box(resolved, region, start)
        if box is not region or scaling_fault(run.scaled, run.small):
            settings = replace(settings, warm_start=settings.warm_start.for_bad_scaling())
            run = _rescaled(new_run(resolved, box, start, settings), region, start, settings)
    return run_method(run, method, settings)


def search_with_auto(resolved: ResolvedProblem, settings: Settings) -> Run | Status:
    """Solve a helper problem, with none of the user's plugins, trees or checkpoints."""
    quiet = Settings(clock=settings.clock, gap=settings.gap, threads=settings.threads)
    return search(resolved, method_for(resolved, "auto", quiet.options), quiet)


def _rescaled(trial: Run, region: Polytope, start: Floats, settings: Settings) -> Run:
    """For data of very unequal sizes: a run whose bounds and units come from a good portfolio."""
    resolved = trial.scaled.resolved
    for _ in range(_MOST_RESCALINGS):
        seeded_search(trial)
        settings = replace(settings, warm_start=settings.warm_start.with_portfolio(trial.shares))
        region = tightened_by_portfolio(resolved, region, trial.shares, settings.clock)
        size = trial.objective_size * abs(trial.scaled.unit) if trial.best is not None else None
        run = new_run(resolved, region, start, settings, size)
        if run.scaled.unit == trial.scaled.unit or settings.clock.should_stop():
            break
        trial = run
    return run
