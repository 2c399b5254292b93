"""Internal objects for tests that look below the public interface."""

from bnc.core.clock import Clock
from bnc.core.program import program_of, region_of
from bnc.core.run import Run


def run_of(problem, threads=1):
    run = Run(program_of(problem, region_of(problem)), Clock(None), gap=1e-6, threads=threads)
    run.prove(run.program.natural_bound)
    return run
