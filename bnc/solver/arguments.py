"""Checks on the arguments that `solve` and `frontier` share."""

from bnc.cores import available_cores
from bnc.errors import InputError, require_number, require_whole_number
from bnc.model.problem import require_problem, resolved_problem
from bnc.model.resolved_problem import ResolvedProblem


def checked_problem(problem: object) -> ResolvedProblem:
    return resolved_problem(require_problem(problem))


def checked_time_limit(time_limit: float | None) -> float | None:
    if time_limit is not None and require_number(time_limit, "the time limit", 60) < 0:
        raise InputError(f"the time limit is {time_limit}, but must be 0 seconds or more.")
    return time_limit


def checked_gap(gap: float) -> float:
    if not 0 <= require_number(gap, "the gap", 1e-4) < 1:
        raise InputError(f"the gap is {gap}, but must be from 0 to below 1. Write 0.01 for 1%.")
    return float(gap)


def checked_threads(threads: int | None) -> int:
    cores = available_cores()
    return cores if threads is None else min(require_whole_number(threads, "threads", 1), cores)
