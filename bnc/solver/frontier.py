"""Trace an efficient frontier."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, require_number, require_whole_number
from bnc.methods.choice import method_for
from bnc.methods.options import Options
from bnc.model.problem import Problem, warnings_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.frontier import Frontier
from bnc.results.result import Result
from bnc.runtime.clock import Clock
from bnc.runtime.warm_start import WarmStart
from bnc.solver.arguments import checked_problem
from bnc.solver.cluster import run_jobs
from bnc.solver.frontier_axes import Axes, axes_of
from bnc.solver.set_up import set_up
from bnc.solver.solve import solve_job

logger = logging.getLogger(__name__)

_OFF_THE_EDGE = 1e-4  # at the very top, other risk limits leave less room than SCIP's tolerance
_ROUGH_GAP = 0.5  # enough to see where the frontier starts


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
    """The least VaR or CVaR at each of several floors on the reward.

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
        raise InputError("compare_cvar is for a frontier of VaR, and this one is of CVaR.")
    for warning in warnings_of(problem):
        logger.warning(warning)
    with set_up(time_limit, gap, threads, scheduler, kernels) as resources:
        tracer = _Tracer(
            resources.clock,
            resources.time_limit,
            resources.gap,
            resources.threads,
            resources.cluster,
            [],
        )
        floors = tracer.floors(axes, points)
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
        results=tuple(results),
        cvar_portfolio_vars=cvar_vars,
    )


@dataclass
class _Tracer:
    """Solves the points of a frontier, passing portfolios and bounds from one to the next."""

    clock: Clock
    time_limit: float | None
    gap: float
    threads: int
    client: Any
    portfolios: list[Floats]

    def floors(self, axes: Axes, points: int | Sequence[float]) -> list[float]:
        if np.ndim(points) == 1 and np.size(points):
            floors = sorted(require_number(p, "a point", 1e6) for p in np.asarray(points).tolist())
            if math.isfinite(sum(floors)):
                return floors
        count, ends = require_whole_number(points, "points", least=2), []
        rough = _ROUGH_GAP if axes.resolved.minimises_var else self.gap
        for resolved, gap in ((axes.resolved, rough), (axes.most_reward(), self.gap)):
            result = solve_job(resolved, "auto", self.time_limit, gap, self.clock)
            if (reward := _measured(axes.reward, result)) is None:
                reason = " ".join(result.warnings) or "Bound the shares, or give the floors."
                raise InputError(
                    f"the frontier has no end: its solve was {result.status}. {reason}"
                )
            ends.append(reward)
            self.portfolios.append(_shares(result))
        lowest, highest = sorted(ends)
        if len(axes.resolved.risks("var") + axes.resolved.risks("cvar")) > 1:
            highest -= _OFF_THE_EDGE * (highest - lowest)
        return [float(floor) for floor in np.linspace(lowest, highest, count)]

    def trace(self, problems_to_solve: list[ResolvedProblem], method: str) -> list[Result]:
        """The problems' floors ascend. So a bound holds for all later ones, and a portfolio for
        all earlier ones."""
        results: dict[int, Result] = {}

        def warm_start(number: int) -> WarmStart:
            bounds = [r.bound for n, r in results.items() if n <= number and r.bound is not None]
            return WarmStart(portfolios=list(self.portfolios), bound=max(bounds, default=None))

        def make(number: int) -> Callable[[], Result]:
            settings = self.time_limit, self.gap, None if self.client else self.clock
            return partial(
                solve_job, problems_to_solve[number], method, *settings, warm_start(number), False
            )

        def keep(number: int, result: Result) -> None:
            results[number] = result
            if result.shares:
                self.portfolios.append(_shares(result))

        makers = [partial(make, number) for number in range(len(problems_to_solve))]
        run_jobs(makers, keep, self.threads, self.client, self.clock)
        for number, resolved in enumerate(problems_to_solve):
            first = results.get(number)
            if first is None or first.status in ("feasible", "no-solution"):
                last = solve_job(
                    resolved, method, 0, self.gap, self.clock, warm_start(number), False
                )
                results[number] = (
                    replace(last, nodes=first.nodes, seconds=first.seconds) if first else last
                )
        return [results[number] for number in range(len(problems_to_solve))]


def _shares(result: Result) -> Floats:
    return np.array(list(result.shares.values()))


def _measured(measure: Any, result: Result) -> float | None:
    return measure.value(_shares(result)) + 0.0 if result.shares else None
