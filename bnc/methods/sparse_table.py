"""`auto` on a sparse table that is too large for an exact search over its scenarios.

A smoothed problem gives the portfolio, with a cost in proportion to the non-zeros. A CVaR is then
proven by an LP over the scenarios near its VaR. A VaR gets the bound of a relaxation.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bnc.arrays import Floats
from bnc.methods.branch_and_cut import branch_and_cut
from bnc.methods.convex_bound import prove_by_cuts, prove_convex
from bnc.methods.options import Options
from bnc.methods.recipe import RECIPES
from bnc.model.named_risks import NamedRisk, risks_of
from bnc.model.tail_risks import VaR
from bnc.runtime.run import Run
from bnc.scip.rounding import round_to_nearest
from bnc.search.big_m.aggregated_cuts import prove_least_var, with_cuts_for_limits

# smoothings, as parts of each risk's bandwidth
_WIDE = (0.5, 0.15)
_NARROW = (0.05, 0.02)
_FOR_A_VAR = (0.15, 0.08, 0.04, 0.02, 0.01, 0.005, 0.0025)
_MARGIN = 1e-4  # of a limit's room, which each stage aims to leave
_BISECTIONS = 12
_MOST_FOR_AN_LP = 400
_FOR_MULTIPLIERS = 0.02
_MOST_STEPS = 100


def on_sparse_table(run: Run, _: Options) -> None:
    from bnc.heuristics.smooth_descent import central_point  # SciPy is slow to import

    scaled = run.scaled
    risks = risks_of(run.scaled.resolved)
    shares = central_point(scaled.variables.outer)[: len(scaled.resolved.contracts)]
    shares = shares * scaled.variables.share_units
    if isinstance(var := scaled.resolved.objective, VaR):
        # Least CVaR comes first, so that the answer is at least as good.
        as_cvar = [risks[0]._replace(risk=var.as_cvar()), *risks[1:]]
        shares = _follow(run, as_cvar, shares, _WIDE)
        prove_least_var(run)
        shares = _follow(run, as_cvar, shares, _NARROW[:1])
        _follow(run, risks, shares, _FOR_A_VAR)
    else:
        shares = _follow(run, risks, shares, _WIDE)
        _bound_by_cuts(run)
        shares = _follow(run, risks, shares, _FOR_A_VAR[1:] if scaled.var_risks else _NARROW)
        _bound_by_cuts(run)
        if not scaled.var_risks:
            _close_gap(run, risks, shares)
    if run.is_over():
        return
    if not scaled.var_risks:
        branch_and_cut(run, replace(RECIPES["iem"], seeded=False)).finish()
        return
    run.warn(
        "The table is too large to search for a proof of its VaR, so the bound is that of a "
        "relaxation. For a proof, use fewer years or contracts, or a CVaR."
    )


def _close_gap(run: Run, risks: Sequence[NamedRisk], shares: Floats) -> None:
    """For CVaRs: by an LP if few shares are off their bounds, and else by multipliers."""
    from bnc.heuristics.smoothed_problem import SmoothedProblem
    from bnc.heuristics.smoothed_risk import Scale

    rules = run.scaled.resolved.rules
    region = run.scaled.region
    if np.count_nonzero((rules.lower < shares) & (shares < rules.upper)) <= _MOST_FOR_AN_LP:
        prove_convex(run, region)
        if run.is_over() or run.scaled.resolved.has_integers:
            return
    scales = [Scale.of(named, shares) for named in risks]
    aims = [
        named
        if named.limit is None
        else named._replace(limit=named.limit - run.gap * scale.room / 10)
        for named, scale in zip(risks, scales, strict=True)
    ]
    problem = SmoothedProblem(run, aims, scales, _FOR_MULTIPLIERS, round_to_nearest)
    for step in islice(problem.unbiased_steps(shares), _MOST_STEPS):
        _offer_or_approach(run, step)
        prove_by_cuts(run, region)


def _bound_by_cuts(run: Run) -> None:
    if run.best is not None:
        for risk in run.scaled.convex_risks:
            run.cuts.add(risk, risk.cut(run.best))
    prove_by_cuts(run, with_cuts_for_limits(run))


def _follow(
    run: Run, risks: Sequence[NamedRisk], shares: Floats, smoothings: Sequence[float]
) -> Floats:
    """Solve the problem at one smoothing after another, and offer each portfolio."""
    from bnc.heuristics.smoothed_problem import SmoothedProblem
    from bnc.heuristics.smoothed_risk import Scale, SmoothedRisk

    for smoothing in smoothings:
        if run.is_over():
            break
        scales = [Scale.of(named, shares) for named in risks]
        stand_ins = []
        for named, scale in zip(risks, scales, strict=True):
            if named.limit is not None:  # smoothing adds about as much to the next portfolio's risk
                losses = named.risk.exposure.losses(shares)
                added = SmoothedRisk(named.risk, smoothing * scale.bandwidth)(losses)[0]
                added -= named.risk.of_losses(losses) + _MARGIN * scale.room
                named = named._replace(limit=named.limit + added)
            stand_ins.append(named)
        problem = SmoothedProblem(run, stand_ins, scales, smoothing, round_to_nearest)
        if (found := problem.solve([shares], 1)) is not None:
            _offer_or_approach(run, shares := found)
    return shares


def _offer_or_approach(run: Run, shares: Floats) -> None:
    """If the portfolio is just over a limit, offer the nearest on the way from the incumbent."""
    resolved = run.scaled.resolved
    point_of = run.scaled.variables.point_of
    start = run.shares
    if not (start is None or resolved.has_integers or resolved.allows(shares)):
        allowed = start
        refused = shares
        for _ in range(_BISECTIONS):
            middle = (allowed + refused) / 2
            allowed, refused = (middle, refused) if resolved.allows(middle) else (allowed, middle)
        shares = allowed
    run.offer(point_of(shares))
