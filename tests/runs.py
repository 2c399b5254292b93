"""Internal objects for tests that look below the public interface."""

from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.model.problem import resolved_problem
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run


def run_of(problem, threads=1):
    resolved = resolved_problem(problem)
    run = Run(
        ScaledProblem(resolved, linear_region(resolved)), Clock(None), gap=1e-6, threads=threads
    )
    run.prove(run.scaled.objective_range[0])
    return run
