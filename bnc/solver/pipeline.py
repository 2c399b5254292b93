"""From a resolved problem to a finished run: preprocessing, and then the method."""

from bnc.formulation.polytopes import reach
from bnc.methods.choice import method_for
from bnc.methods.registry import Method
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.result import Status
from bnc.runtime.run import Run
from bnc.solver.method_run import Settings, run_method
from bnc.solver.preprocessing import preprocess
from bnc.solver.unbounded_shares import LARGEST_SHARE, search_without_bounds


def search(resolved: ResolvedProblem, method: Method, settings: Settings) -> Run | Status:
    """A status stands for an end that needed no run, or that no run can express."""
    preprocessed = preprocess(resolved, settings.clock)
    if preprocessed is None:
        return Status.INFEASIBLE
    region, start = preprocessed
    if reach(region).max() <= LARGEST_SHARE:
        return run_method(resolved, region, start, method, settings)
    return search_without_bounds(resolved, region, start, method, settings)


def search_with_auto(resolved: ResolvedProblem, settings: Settings) -> Run | Status:
    """Solve a helper problem, with none of the user's plugins, trees or checkpoints."""
    quiet = Settings(clock=settings.clock, gap=settings.gap, threads=settings.threads)
    return search(resolved, method_for(resolved, "auto", quiet.options), quiet)
