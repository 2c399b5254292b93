"""Internal objects for tests that look below the public interface."""

from bnc.core.clock import Clock
from bnc.core.polytopes import linear_region
from bnc.core.program import Program
from bnc.core.run import Run
from bnc.model.problem import goal_of


def run_of(problem, threads=1):
    goal = goal_of(problem)
    run = Run(Program(goal, linear_region(goal)), Clock(None), gap=1e-6, threads=threads)
    run.prove(run.program.objective_range[0])
    return run
