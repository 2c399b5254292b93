"""Why a problem is infeasible: an irreducible set of constraints, and what is within reach."""

import math
from dataclasses import replace

import numpy as np

from bnc.errors import InputError
from bnc.formatting import amount
from bnc.model.measures import Linear
from bnc.model.resolved_problem import Limit, ResolvedProblem
from bnc.results.result import Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.solver.method_run import Settings
from bnc.solver.pipeline import search_with_auto

_LEAST_SECONDS = 10.0  # to explain in; more if the proof of infeasibility took long
_MOST_REMEDIES = 4


def explain(resolved: ResolvedProblem, settings: Settings) -> tuple[tuple[str, ...], str]:
    """The names of the constraints in conflict, and a message."""
    for limit in resolved.limits:
        if limit.least > limit.most and limit.if_used is None:
            fault = f"has a min of {amount(limit.least)}, above its max of {amount(limit.most)}"
            return (limit.name,), f"No shares can meet {_title(limit)}: it {fault}."
    clock = Clock(max(_LEAST_SECONDS, 3 * settings.clock.seconds()), parent=settings.clock)
    settings = replace(settings, clock=clock, gap=1e-6)
    conflict = _irreducible(resolved, settings)
    titles = [f"{_title(limit)} {_range(limit)}" for limit in conflict]
    lines = [f"No shares within their bounds and rules meet {' together with '.join(titles)}."]
    if clock.stopped:
        lines.append("Time ran out before it was clear that each of these is needed for that.")
    remedies = (_remedy(resolved, limit, settings) for limit in conflict[-_MOST_REMEDIES:])
    return tuple(limit.name for limit in conflict), " ".join([*lines, *filter(None, remedies)])


def _irreducible(resolved: ResolvedProblem, settings: Settings) -> list[Limit]:
    """A deletion filter, which tries to drop many constraints at once, and then fewer."""
    kept = list(resolved.limits)
    batch = max(len(resolved.limits) // 2, 1)
    nothing = Linear(np.zeros(len(resolved.contracts)))
    while batch:
        for end in range(len(kept), 0, -batch):
            rest = kept[: max(end - batch, 0)] + kept[end:]
            end_of_search = _try(replace(resolved, objective=nothing, limits=tuple(rest)), settings)
            if is_infeasible(end_of_search):
                kept = rest
        batch //= 2
    return kept


def is_infeasible(end: Run | Status) -> bool:
    return end.best is None and end.is_proven() if isinstance(end, Run) else end == "infeasible"


def _remedy(resolved: ResolvedProblem, limit: Limit, settings: Settings) -> str | None:
    """The value that `limit` can reach while every other constraint holds."""
    others = tuple(other for other in resolved.limits if other is not limit)
    for sign, side, bound in ((1.0, "max", limit.most), (-1.0, "min", limit.least)):
        if math.isinf(bound) or limit.if_used is not None:
            continue
        run = _try(replace(resolved, objective=limit.measure, sign=sign, limits=others), settings)
        if isinstance(run, Run) and run.shares is not None:
            value = limit.measure.value(run.shares)
            if sign * (value - bound) > 0:
                extreme = ("least" if sign > 0 else "most") if run.is_proven() else "best found"
                return (
                    f"The {extreme} that {_title(limit)} can reach is {amount(value)}: "
                    f"{'raise' if sign > 0 else 'lower'} its {side} to that."
                )
    return None


def _try(resolved: ResolvedProblem, settings: Settings) -> Run | Status:
    try:
        return (
            Status.NO_SOLUTION
            if settings.clock.should_stop()
            else search_with_auto(resolved, settings)
        )
    except InputError:  # without some constraint, nothing may limit the shares
        return Status.NO_SOLUTION


def _title(limit: Limit) -> str:
    return f"constraint {limit.number} ({limit.name})"


def _range(limit: Limit) -> str:
    if limit.least == limit.most:
        return f"= {amount(limit.least)}"
    ends = {"≥": limit.least, "≤": limit.most}
    return " and ".join(f"{sign} {amount(end)}" for sign, end in ends.items() if math.isfinite(end))
