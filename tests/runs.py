"""Internal objects for tests that look below the public interface."""

from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import Program
from bnc.model.problem import goal_of
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run


def run_of(problem, threads=1):
    goal = goal_of(problem)
    run = Run(Program(goal, linear_region(goal)), Clock(None), gap=1e-6, threads=threads)
    run.prove(run.program.objective_range[0])
    return run
