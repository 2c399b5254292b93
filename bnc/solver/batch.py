"""Many problems at once."""

from collections.abc import Iterable
from functools import partial, reduce
from operator import or_
from typing import Any

from bnc.kernels.warm_up import Kernels
from bnc.methods.options import Options
from bnc.methods.plan import method_for
from bnc.methods.registry import Method
from bnc.model.problem import Problem, warnings_of
from bnc.results.result import Result, Status
from bnc.solver.arguments import checked_problem
from bnc.solver.conclusion import conclude
from bnc.solver.jobs import Job, run_jobs
from bnc.solver.set_up import set_up
from bnc.solver.solve import solve_job


def solve_all(
    problems: Iterable[Problem],
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    scheduler: Any = None,
) -> list[Result]:
    """Solve problems side by side, each on one thread.

    Args:
        problems: Each from `bnc.read` or `bnc.Problem`.
        method: A method's name.
        time_limit: In seconds, for each problem. Default: none.
        gap: The relative distance between objective and bound that counts as a proof.
        threads: How many problems run at once. Default: one for each available core.
        scheduler: A Dask client, or its scheduler's address, whose workers solve
            problems too.

    Returns:
        A result for each problem, in order. After Ctrl-C, a problem that was not reached has the
            status "no-solution".
    """
    problems = list(problems)
    problems_to_solve = [checked_problem(problem) for problem in problems]
    methods = [method_for(resolved, method, Options()) for resolved in problems_to_solve]
    results: dict[int, Result] = {}
    kernels = reduce(or_, map(Method.kernels, methods, problems_to_solve), Kernels.COMMON)
    with set_up(time_limit, gap, threads, scheduler, kernels) as resources:

        def make(number: int) -> Job[Result]:
            return partial(solve_job, problems_to_solve[number], method, resources.gap)

        run_jobs(len(problems), make, results.__setitem__, resources)
    for number, problem in enumerate(problems):
        result = results.get(number) or conclude(
            problems_to_solve[number], methods[number], resources.clock, Status.NO_SOLUTION
        )
        results[number] = resources.with_warnings(result, warnings_of(problem))
    return [results[number] for number in range(len(problems))]
