"""Trace an efficient frontier."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, require_number, require_whole_number
from bnc.methods.options import Options
from bnc.methods.plan import method_for
from bnc.methods.seeding import MOST_STARTS
from bnc.model.problem import Problem, warnings_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.frontier import Frontier
from bnc.results.result import Result
from bnc.runtime.clock import Clock
from bnc.runtime.warm_start import WarmStart
from bnc.solver.arguments import checked_problem
from bnc.solver.frontier_axes import Axes, axes_of
from bnc.solver.jobs import Job, run_jobs
from bnc.solver.set_up import Resources, set_up
from bnc.solver.solve import solve_job

logger = logging.getLogger(__name__)

_OFF_THE_EDGE = 1e-4  # at the very top, other risk limits leave less room than SCIP's tolerance
_ROUGH_GAP = 0.5  # enough to see where the frontier starts
_MOST_POINTS = 10_000


def frontier(
    problem: Problem,
    reward: str | None = None,
    points: int | Sequence[float] = 10,
    *,
    compare_cvar: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    scheduler: Any = None,
) -> Frontier:
    """The least risk at each of several floors on the reward.

    The risk is the problem's objective, or else its one risk constraint on the whole book. The
    problem's own floor on the reward, and that constraint, are set aside. All others hold.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        reward: A column of the contracts table, or "return" for the expected gain. By default
            what the problem maximizes, or else "premium", or else "return".
        points: How many, evenly from the least risky portfolio's reward to the largest. Or the
            floors themselves.
        compare_cvar: For a VaR, also give the VaR of the least-CVaR portfolio at each floor.
        method: A method's name.
        time_limit: In seconds, for each point. Default: none.
        gap: The relative distance between objective and bound that counts as a proof.
        threads: How many points are solved at once. Default: one for each available core.
        scheduler: A Dask client, or its scheduler's address, to solve them on its workers.

    Returns:
        A result for each floor, in ascending order. Floors are in the reward's units.
    """
    checked_problem(problem)
    axes = axes_of(problem, reward)
    kernels = method_for(axes.resolved, method, Options()).kernels(axes.resolved)
    if compare_cvar and not axes.resolved.minimises_var:
        risk = axes.resolved.risks[0].label
        raise InputError(f"compare_cvar is for a frontier of VaR, and this one is of {risk}.")
    points = _checked_points(points)
    for warning in warnings_of(problem):
        logger.warning(warning)
    with set_up(time_limit, gap, threads, scheduler, kernels) as resources:
        tracer = _Tracer(resources, [])
        floors = points if isinstance(points, list) else tracer.even_floors(axes, points)
        cvar_vars = None
        if compare_cvar:
            cvar_results = tracer.trace([axes.with_cvar().at(floor) for floor in floors], "auto")
            cvar_vars = tuple(_measured(axes.resolved.objective, result) for result in cvar_results)
        results = tracer.trace([axes.at(floor) for floor in floors], method)
    return Frontier(
        reward_name=axes.reward_name,
        risk_name=axes.resolved.objective_name,
        levels=tuple(floors),
        rewards=tuple(_measured(axes.reward, result) for result in results),
        results=tuple(map(resources.with_warnings, results)),
        cvar_portfolio_vars=cvar_vars,
    )


def _checked_points(points: int | Sequence[float]) -> int | list[float]:
    """A count, or ascending floors."""
    are_floors = np.ndim(points) == 1 and np.size(points)
    count = len(np.atleast_1d(points)) if are_floors else require_whole_number(points, "points", 2)
    if count > _MOST_POINTS:
        raise InputError(
            f"a frontier of {count:,} points is too long: each is a solve of its own. Ask for "
            f"{_MOST_POINTS:,} or fewer. 10 to 50 draw a smooth curve."
        )
    if not are_floors:
        return count
    floors = sorted(require_number(p, "a point", 1e6) for p in np.asarray(points).tolist())
    if not all(map(math.isfinite, floors)):
        raise InputError("a floor of the frontier is infinite. Give finite ones.")
    return floors


@dataclass
class _Tracer:
    """Solves the points of a frontier, passing portfolios and bounds from one to the next."""

    resources: Resources
    portfolios: list[Floats]

    def even_floors(self, axes: Axes, count: int) -> list[float]:
        resources = self.resources
        ends = []
        rough = _ROUGH_GAP if axes.resolved.minimises_var else resources.gap
        for resolved, gap in ((axes.resolved, rough), (axes.most_reward(), resources.gap)):
            result = solve_job(resolved, "auto", gap, resources.new_clock())
            if (reward := _measured(axes.reward, result)) is None:
                if result.stopped == "interrupt":
                    raise KeyboardInterrupt
                reason = " ".join(result.warnings) or "Bound the shares, or give the floors."
                raise InputError(
                    f"the frontier has no end: its solve was {result.status}. {reason}"
                )
            ends.append(reward)
            self.portfolios.append(_shares(result))
        lowest, highest = sorted(ends)
        if len(axes.resolved.risks) > 1:
            highest -= _OFF_THE_EDGE * (highest - lowest)
        return [float(floor) for floor in np.linspace(lowest, highest, count)]

    def trace(self, problems_to_solve: list[ResolvedProblem], method: str) -> list[Result]:
        """The problems' floors ascend. So a bound holds for all later ones, and a portfolio for
        all earlier ones."""
        results: dict[int, Result] = {}

        def warm_start(number: int) -> WarmStart:
            bounds = [r.bound for n, r in results.items() if n <= number and r.bound is not None]
            portfolios = _worth_trying(self.portfolios, problems_to_solve[number])
            return WarmStart(portfolios=portfolios, bound=max(bounds, default=None))

        def make(number: int) -> Job[Result]:
            given = problems_to_solve[number], method, self.resources.gap
            return partial(solve_job, *given, warm_start=warm_start(number), explains=False)

        def keep(number: int, result: Result) -> None:
            results[number] = result
            if result.shares:
                self.portfolios.append(_shares(result))

        run_jobs(len(problems_to_solve), make, keep, self.resources)
        for number in range(len(problems_to_solve)):
            first = results.get(number)
            if first is None or first.status in ("feasible", "no-solution"):
                # With no time, a solve only takes in what the other points have found.
                last = make(number)(Clock(0, self.resources.clock))
                if first:
                    last = replace(
                        last,
                        nodes=first.nodes,
                        seconds=first.seconds,
                        stopped=last.stopped and first.stopped,
                        warnings=first.warnings,
                    )
                results[number] = last
        return [results[number] for number in range(len(problems_to_solve))]


def _worth_trying(portfolios: list[Floats], point: ResolvedProblem) -> list[Floats]:
    """Those that reach the point's floor, and the latest, which its heuristics start from."""
    recent = MOST_STARTS if point.minimises_var else 1
    floor = point.limits[-1]
    return [*filter(floor.holds, portfolios[:-recent]), *portfolios[-recent:]]


def _shares(result: Result) -> Floats:
    return np.array(list(result.shares.values()))


def _measured(measure: Any, result: Result) -> float | None:
    return measure.value(_shares(result)) + 0.0 if result.shares else None
