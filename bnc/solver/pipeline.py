"""From a goal to a finished run: the survey of the region, and then the method."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.formulation.polytopes import reach
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_problem import Program
from bnc.formulation.scaling import stand_alone_risks
from bnc.kernels.box_lp import Polytope
from bnc.methods.options import Options
from bnc.methods.registry import Method, method_for
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear, Risk
from bnc.model.resolved_problem import Goal
from bnc.model.share_rules import ShareRules
from bnc.results.result import Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.runtime.warm_start import Knowledge
from bnc.solver.preprocessing import survey

_LARGEST_SHARE = 1e15
_BOX_GROWTH, _MOST_BOXES = 256.0, 5


@dataclass(frozen=True, kw_only=True)
class Settings:
    clock: Clock
    gap: float
    threads: int
    options: Options = field(default_factory=Options)
    records_tree: bool = False
    known: Knowledge = field(default_factory=Knowledge)
    cluster: Any = None  # a Dask client
    on_run: Callable[[Run], None] = lambda _: None


def search(goal: Goal, method: Method, settings: Settings) -> Run | Status:
    """A status stands for an end that needed no run, or that no run can express."""
    surveyed = survey(goal, settings.clock)
    if surveyed is None:
        return Status.INFEASIBLE
    region, start = surveyed
    if reach(region).max() <= _LARGEST_SHARE:
        return _run(goal, region, start, method, settings)
    is_convex = not (goal.risks("var") or goal.has_integers or goal.has_functions)
    if is_convex and (end := _in_growing_boxes(goal, region, start, method, settings)):
        return end
    only_linear_limits = len(region.rows) == len(goal.limits) and not goal.has_integers
    if only_linear_limits and not goal.has_functions and _improves_for_ever(goal, region, settings):
        return Status.UNBOUNDED
    if settings.clock.stopped:
        return Status.NO_SOLUTION
    raise endless_shares(goal, region)


def search_with_auto(goal: Goal, settings: Settings) -> Run | Status:
    """For the side questions of a solve, which the user does not watch."""
    quiet = Settings(clock=settings.clock, gap=settings.gap, threads=settings.threads)
    return search(goal, method_for(goal, "auto", quiet.options), quiet)


def endless_shares(goal: Goal, region: Polytope) -> InputError:
    names = np.array(goal.contracts)[reach(region) > _LARGEST_SHARE]
    return InputError(
        f"nothing limits the share of {listing(names)}, and a proof needs limits. "
        "Give a min_share and a max_share, as near to realistic shares as you can."
    )


def _run(goal: Goal, region: Polytope, start: Floats, method: Method, settings: Settings) -> Run:
    run = Run(Program(goal, region), settings.clock, settings.gap, settings.threads)
    run.records_tree = settings.records_tree and method.branches
    known = run.known = settings.known
    run.cluster, run.nodes = settings.cluster, known.nodes
    for shares in (start, *known.portfolios):
        run.offer(run.program.variables.point_of(shares))
    if method.proves:
        run.prove(run.program.objective_range[0])
        run.prove(-np.inf if known.bound is None else known.bound / run.program.unit)
    settings.on_run(run)
    try:
        method.search(run, settings.options)
    except KeyboardInterrupt:
        run.clock.stop("interrupt")
    return run


def _in_growing_boxes(
    goal: Goal, region: Polytope, start: Floats, method: Method, settings: Settings
) -> Run | Status | None:
    """For a convex problem, an optimum that a far larger box does not improve is the true one."""
    radius, former = 16 * max(np.abs(start).max(), _share_that_matters(goal, region), 1.0), None
    endless_below, endless_above = region.lower < -_LARGEST_SHARE, region.upper > _LARGEST_SHARE
    for _ in range(_MOST_BOXES):
        box = region._replace(
            lower=np.where(endless_below, -radius, region.lower),
            upper=np.where(endless_above, radius, region.upper),
        )
        run = _run(goal, box, start, method, replace(settings, gap=0.0))
        run.gap = settings.gap
        if run.shares is None and run.is_proven() and _cuts_leave_nothing(run, region):
            return Status.INFEASIBLE
        if run.shares is not None and run.is_proven():
            if former is None and _improves_for_ever(goal, region, settings):
                return Status.UNBOUNDED
            if np.abs(run.shares[endless_below | endless_above]).max() < radius / 2:
                return run
            value = run.objective * abs(run.program.unit)
            if former and former[1] - value <= former[0].tolerance(0) * abs(former[0].program.unit):
                return former[0]
            former = run, value
        elif settings.clock.stopped:
            run.bound = -np.inf  # it holds in this box alone
            return run
        radius *= _BOX_GROWTH
    return None


def _share_that_matters(goal: Goal, region: Polytope) -> float:
    """At which each endless contract can move the objective as much as the bounded ones do."""
    objective, endless = goal.objective, reach(region) > _LARGEST_SHARE
    if isinstance(objective, Risk) and isinstance(objective.exposure, Exposure):
        sizes = stand_alone_risks(objective.exposure, float(objective.level.tail_probability))
    else:
        assert isinstance(objective, Linear)
        sizes = np.abs(objective.coefficients)
    bounded = sizes[~endless] @ reach(region)[~endless]
    return float(bounded / sizes[endless & (sizes > 0)].min(initial=np.inf))


def _cuts_leave_nothing(run: Run, region: Polytope) -> bool:
    """CVaR cuts hold outside the box that they were found in."""
    lp, (rows, limits) = RegionLP(region), run.cuts.rows()
    for row, limit in zip(rows[~np.isnan(limits)], limits[~np.isnan(limits)], strict=True):
        lp.add_row(row / run.program.variables.share_units, limit)
    return lp.point() is None


def _improves_for_ever(goal: Goal, region: Polytope, settings: Settings) -> bool:
    """Every measure here scales with the shares, so one good endless direction is enough."""
    lower, upper = -1.0 * np.isinf(region.lower), 1.0 * np.isinf(region.upper)
    directions = replace(
        goal,
        rules=ShareRules(lower, upper, np.zeros(lower.size), np.zeros(lower.size)),
        limits=tuple(
            replace(limit, least=_zero_if_finite(limit.least), most=_zero_if_finite(limit.most))
            for limit in goal.limits
        ),
    )
    run = search_with_auto(directions, replace(settings, gap=0.5))
    return isinstance(run, Run) and run.objective < -1e-6 * run.program.smallest_size


def _zero_if_finite(limit: float) -> float:
    return 0.0 if np.isfinite(limit) else limit
