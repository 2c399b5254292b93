"""`auto` on a sparse table that is too large for an exact search over its scenarios.

A smoothed problem gives the portfolio, with a cost in proportion to the non-zeros. A CVaR is then
proven by an LP over the scenarios near its VaR. A VaR gets the bound of a relaxation.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from bnc.arrays import Floats
from bnc.methods.branch_and_cut import branch_and_cut
from bnc.methods.convex_bound import prove_by_cuts, prove_convex
from bnc.methods.options import Options
from bnc.methods.recipe import RECIPES
from bnc.model.named_risks import NamedRisk, risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import VaR
from bnc.runtime.run import Run
from bnc.scip.rounding import round_to_nearest
from bnc.search.big_m.aggregated_cuts import prove_least_var, with_cuts_for_limits

# Smoothings, as parts of each risk's bandwidth:
_WIDE = (0.5, 0.15)
_NARROW = (0.05, 0.02)
_FOR_A_VAR = (0.15, 0.08, 0.04, 0.02, 0.01, 0.005, 0.0025)
_FOR_MULTIPLIERS = 0.02

_BISECTIONS = 12
_MOST_FOR_AN_LP = 400  # shares that are off their bounds
_MOST_STEPS = 100  # of the method of multipliers


def on_sparse_table(run: Run, _: Options) -> None:
    """Find a portfolio by smoothing. Prove it if all the risks are convex, and else bound it."""
    from bnc.heuristics.smoothed_problem import central_shares  # SciPy is slow to import

    scaled = run.scaled
    risks = risks_of(scaled.resolved)
    shares = central_shares(run)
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
    """Prove convex risks: by an LP if few shares are off their bounds, else by multipliers."""
    from bnc.heuristics.smoothed_problem import SmoothedProblem
    from bnc.heuristics.smoothed_risk import Scale

    rules = run.scaled.resolved.rules
    region = run.scaled.region
    is_off_bounds = (rules.lower < shares) & (shares < rules.upper)
    if is_off_bounds.sum() <= _MOST_FOR_AN_LP:
        prove_convex(run, region)
        if run.is_over() or run.scaled.resolved.has_integers:
            return
    scales = [Scale.of(named, shares) for named in risks]
    aims = []  # just inside the limits, so that the steps come to meet them
    for named, scale in zip(risks, scales, strict=True):
        limit = None if named.limit is None else named.limit - run.gap * scale.room / 10
        aims.append(named._replace(limit=limit))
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
    """Offer the run the portfolio at each smoothing, and return the last one."""
    from bnc.heuristics.smoothed_problem import follow_smoothings

    last = shares
    for last in follow_smoothings(run, risks, shares, smoothings, round_to_nearest):
        _offer_or_approach(run, last)
    return last


def _offer_or_approach(run: Run, shares: Floats) -> None:
    """Offer a portfolio, or if it is over a limit the nearest on the way from the incumbent."""
    resolved = run.scaled.resolved
    incumbent = run.shares
    if incumbent is not None and not resolved.has_integers and not resolved.allows(shares):
        shares = _last_allowed(resolved, allowed=incumbent, refused=shares)
    run.offer(run.scaled.variables.point_of(shares))


def _last_allowed(resolved: ResolvedProblem, allowed: Floats, refused: Floats) -> Floats:
    """Bisect the line between two portfolios for the place where it leaves the limits."""
    for _ in range(_BISECTIONS):
        middle = (allowed + refused) / 2
        if resolved.allows(middle):
            allowed = middle
        else:
            refused = middle
    return allowed
