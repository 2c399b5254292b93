"""Problems in which nothing limits some share."""

from dataclasses import replace

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.formulation.polytopes import linear_region, reach
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaling import stand_alone_risks
from bnc.kernels.box_lp import Polytope
from bnc.methods.choice import method_for
from bnc.methods.registry import Method
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear, Risk
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.share_rules import ShareRules
from bnc.results.result import Status
from bnc.runtime.run import Run
from bnc.solver.method_run import Settings, run_method

LARGEST_SHARE = 1e15
_BOX_GROWTH, _MOST_BOXES = 256.0, 5


def search_without_bounds(
    resolved: ResolvedProblem, region: Polytope, start: Floats, method: Method, settings: Settings
) -> Run | Status:
    """Solve a convex problem in growing boxes, or show that the objective has no limit.

    Raises:
        InputError: If neither works, so that the user must bound the shares.
    """
    is_convex = not (resolved.risks("var") or resolved.has_integers or resolved.has_functions)
    if is_convex and (end := _in_growing_boxes(resolved, region, start, method, settings)):
        return end
    only_linear_limits = len(region.rows) == len(resolved.limits) and not resolved.has_integers
    if (
        only_linear_limits
        and not resolved.has_functions
        and _improves_for_ever(resolved, region, settings)
    ):
        return Status.UNBOUNDED
    if settings.clock.stopped:
        return Status.NO_SOLUTION
    raise unbounded_shares_error(resolved, region)


def unbounded_shares_error(resolved: ResolvedProblem, region: Polytope) -> InputError:
    names = np.array(resolved.contracts)[reach(region) > LARGEST_SHARE]
    return InputError(
        f"nothing limits the share of {listing(names)}, and a proof needs limits. "
        "Give a min_share and a max_share, as near to realistic shares as you can."
    )


def _in_growing_boxes(
    resolved: ResolvedProblem, region: Polytope, start: Floats, method: Method, settings: Settings
) -> Run | Status | None:
    """For a convex problem, an optimum that a far larger box does not improve is the true one."""
    radius, former = 16 * max(np.abs(start).max(), _share_that_matters(resolved, region), 1.0), None
    unbounded_below, unbounded_above = region.lower < -LARGEST_SHARE, region.upper > LARGEST_SHARE
    for _ in range(_MOST_BOXES):
        box = region._replace(
            lower=np.where(unbounded_below, -radius, region.lower),
            upper=np.where(unbounded_above, radius, region.upper),
        )
        run = run_method(resolved, box, start, method, replace(settings, gap=0.0))
        run.gap = settings.gap
        if run.shares is None and run.is_proven() and _cuts_leave_nothing(run, region):
            return Status.INFEASIBLE
        if run.shares is not None and run.is_proven():
            if former is None and _improves_for_ever(resolved, region, settings):
                return Status.UNBOUNDED
            if np.abs(run.shares[unbounded_below | unbounded_above]).max() < radius / 2:
                return run
            value = run.objective * abs(run.scaled.unit)
            if former and former[1] - value <= former[0].tolerance(0) * abs(former[0].scaled.unit):
                return former[0]
            former = run, value
        elif settings.clock.stopped:
            run.forget_bound()
            return run
        radius *= _BOX_GROWTH
    return None


def _share_that_matters(resolved: ResolvedProblem, region: Polytope) -> float:
    """At which each unbounded contract can move the objective as much as the bounded ones do."""
    objective, unbounded = resolved.objective, reach(region) > LARGEST_SHARE
    if isinstance(objective, Risk) and isinstance(objective.exposure, Exposure):
        sizes = stand_alone_risks(
            objective.exposure, float(objective.confidence_level.tail_probability)
        )
    else:
        assert isinstance(objective, Linear)
        sizes = np.abs(objective.coefficients)
    bounded = sizes[~unbounded] @ reach(region)[~unbounded]
    return float(bounded / sizes[unbounded & (sizes > 0)].min(initial=np.inf))


def _cuts_leave_nothing(run: Run, region: Polytope) -> bool:
    """CVaR cuts hold outside the box that they were found in."""
    lp, (rows, limits) = RegionLP(region), run.cuts.rows()
    for row, limit in zip(rows[~np.isnan(limits)], limits[~np.isnan(limits)], strict=True):
        lp.add_row(row / run.scaled.variables.share_units, limit)
    return lp.point() is None


def _improves_for_ever(resolved: ResolvedProblem, region: Polytope, settings: Settings) -> bool:
    """Every measure here scales with the shares, so one good unbounded direction is enough."""
    lower, upper = -1.0 * np.isinf(region.lower), 1.0 * np.isinf(region.upper)
    directions = replace(
        resolved,
        rules=ShareRules(lower, upper, np.zeros(lower.size), np.zeros(lower.size)),
        limits=tuple(
            replace(limit, least=_zero_if_finite(limit.least), most=_zero_if_finite(limit.most))
            for limit in resolved.limits
        ),
    )
    quiet = Settings(clock=settings.clock, gap=0.5, threads=settings.threads)
    method = method_for(directions, "auto", quiet.options)
    run = run_method(directions, linear_region(directions), 0.0 * np.abs(lower), method, quiet)
    return run.objective < -1e-6 * run.scaled.smallest_size


def _zero_if_finite(limit: float) -> float:
    return 0.0 if np.isfinite(limit) else limit
