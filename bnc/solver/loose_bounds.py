"""Problems in which some share has no bound, or one far beyond any size that matters."""

import math
from dataclasses import replace

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.errors import InputError, listing
from bnc.formulation.polytopes import linear_region, reach
from bnc.formulation.scaling import loss_sizes, scaled_region
from bnc.kernels.box_lp import Polytope
from bnc.methods.convex_bound import prove_convex
from bnc.methods.plan import method_for
from bnc.methods.registry import Method
from bnc.model.measures import Count, Distance, Linear, Measure, Risk
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.share_rules import ShareRules
from bnc.results.result import Status
from bnc.runtime.run import Run
from bnc.solver.method_run import Settings, new_run, run_method

LARGEST_SHARE = 1e15
_BOX_GROWTH = 256.0
_MOST_BOXES = 5


def search_without_bounds(
    resolved: ResolvedProblem, region: Polytope, settings: Settings
) -> Status:
    """Show that the objective has no limit, or else ask the user to bound the shares."""
    only_linear_limits = len(region.rows) == len(resolved.limits) and not resolved.has_integers
    if (
        only_linear_limits
        and not resolved.has_distances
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


def first_box(resolved: ResolvedProblem, region: Polytope, start: Floats) -> Polytope:
    """`region`, with its loose bounds moved in to where the optimum is likely to lie."""
    return _within(region, _first_radius(resolved, region, start))


def search_in_growing_boxes(
    resolved: ResolvedProblem, region: Polytope, start: Floats, method: Method, settings: Settings
) -> Run | Status | None:
    """Solve a convex problem in a box of moderate size, and prove the answer for all of `region`.

    None if the box has grown to the whole region, or too far.
    """
    radius = _first_radius(resolved, region, start)
    may_be_unbounded = reach(region).max() > LARGEST_SHARE
    warm_start = settings.warm_start.for_bad_scaling()
    for _ in range(_MOST_BOXES):
        box = _within(region, radius)
        if box is region:
            break
        run = new_run(resolved, box, start, replace(settings, warm_start=warm_start))
        run.is_confined = True
        run_method(run, method, settings)
        run.leave_box()
        prove_convex(run, scaled_region(region, run.scaled.variables.share_units))
        if run.is_over():
            return run
        if may_be_unbounded and run.shares is not None:
            if _improves_for_ever(resolved, region, settings):
                return Status.UNBOUNDED
            may_be_unbounded = False
        radius = radius * _BOX_GROWTH
        warm_start = warm_start.with_portfolio(run.shares)
    return None


def _first_radius(resolved: ResolvedProblem, region: Polytope, start: Floats) -> float:
    if reach(region).max() <= 16 * _BOX_GROWTH:
        return math.inf
    radius = 16 * max(np.abs(start).max(), _share_at_a_risk_limit(resolved), 1.0)
    loose = reach(region) > _BOX_GROWTH * radius
    return float(max(radius, 16 * _share_that_matters(resolved, region, loose)))


def _within(region: Polytope, radius: float) -> Polytope:
    """A bound that is not far beyond the radius stays. If all do, this is `region` itself."""
    far = _BOX_GROWTH * radius
    if reach(region).max() <= far:
        return region
    return region._replace(
        lower=np.where(region.lower < -far, -radius, region.lower),
        upper=np.where(region.upper > far, radius, region.upper),
    )


def _share_at_a_risk_limit(resolved: ResolvedProblem) -> float:
    """At which the riskiest contract alone uses up a limit."""
    limits = (
        limit
        for limit in resolved.limits
        if isinstance(limit.measure, Risk) and np.isfinite(limit.most)
    )
    return min(
        (abs(limit.most) / (_sizes(limit.measure).max() or np.inf) for limit in limits), default=0.0
    )


def _share_that_matters(resolved: ResolvedProblem, region: Polytope, loose: Flags) -> float:
    """At which each loose contract can move the objective as much as the bounded ones do."""
    if isinstance(resolved.objective, Count) or not loose.any():
        return 0.0
    sizes = _sizes(resolved.objective)
    bounded = sizes[~loose] @ reach(region)[~loose]
    return float(bounded / sizes[loose & (sizes > 0)].min(initial=np.inf))


def _sizes(measure: Measure) -> Floats:
    """What each contract adds to a linear quantity or a risk, roughly, at a share of 1."""
    if isinstance(measure, Linear):
        return np.abs(measure.coefficients)
    if isinstance(measure, Distance):
        return measure.weights
    assert isinstance(measure, Risk)
    return loss_sizes(measure).tail


def _improves_for_ever(resolved: ResolvedProblem, region: Polytope, settings: Settings) -> bool:
    """Every measure here scales with the shares, so one good unbounded direction is enough."""
    lower = -1.0 * np.isinf(region.lower)
    upper = 1.0 * np.isinf(region.upper)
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
    run = run_method(
        new_run(directions, linear_region(directions), 0.0 * upper, quiet), method, quiet
    )
    return run.objective < -1e-6 * run.scaled.smallest_size


def _zero_if_finite(limit: float) -> float:
    return 0.0 if np.isfinite(limit) else limit
