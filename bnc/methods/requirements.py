"""What a method needs of a problem. Each check gives the obstacle, or None."""

from collections.abc import Callable

from bnc.inputs.tables.size_limits import LOSSES
from bnc.matrices import cells_of
from bnc.model.exposure import Exposure
from bnc.model.measures import ConvexRisk
from bnc.model.resolved_problem import ResolvedProblem

Requirement = Callable[[ResolvedProblem], str | None]


def linear(resolved: ResolvedProblem) -> str | None:
    return "it cannot use a function of yours" if resolved.has_functions else None


def continuous(resolved: ResolvedProblem) -> str | None:
    return "it cannot keep steps, lines or counts" if resolved.has_integers else None


def no_distances(resolved: ResolvedProblem) -> str | None:
    return "it cannot keep a turnover or a gross share" if resolved.has_distances else None


def dense_var(resolved: ResolvedProblem) -> str | None:
    for risk in resolved.var_risks:
        if isinstance(risk.exposure, Exposure) and cells_of(risk.exposure.matrix) > LOSSES.most:
            return f"it holds a VaR's table in full, which has over {LOSSES.most:,} cells"
    return None


def some_var(resolved: ResolvedProblem) -> str | None:
    return None if resolved.var_risks else "it is for problems with a VaR"


def some_cvar(resolved: ResolvedProblem) -> str | None:
    return None if resolved.cvar_risks else "it is for problems with a CVaR"


def some_convex_risk(resolved: ResolvedProblem) -> str | None:
    has_one = any(isinstance(risk, ConvexRisk) for risk in resolved.risks)
    return None if has_one else "it is for problems with a CVaR or another convex risk"


def only_tail_risks(resolved: ResolvedProblem) -> str | None:
    other = resolved.risk_without_tail
    return f"it cannot keep a {other}" if other else None


def one_var(resolved: ResolvedProblem) -> str | None:
    alone = len(resolved.var_risks) == len(resolved.risks) == 1
    return (
        None
        if alone
        else "it takes exactly one VaR or chance constraint, and no CVaR or other risk"
    )


def var_objective(resolved: ResolvedProblem) -> str | None:
    return None if resolved.minimises_var else "it only minimises a VaR"


def one_row_each(resolved: ResolvedProblem) -> str | None:
    exposures = [risk.exposure for risk in resolved.risks]
    joint = any(isinstance(e, Exposure) and e.starts is not None for e in exposures)
    return "it needs scenarios of one row each" if joint else None


def equal_probabilities(resolved: ResolvedProblem) -> str | None:
    equal = all(risk.scenarios.probabilities is None for risk in resolved.var_risks)
    return None if equal else "it needs equally likely scenarios"


def at_most(contracts: int) -> Requirement:
    def check(resolved: ResolvedProblem) -> str | None:
        free = int((resolved.rules.lower < resolved.rules.upper).sum())
        return f"it takes at most {contracts} contracts, not {free}" if free > contracts else None

    return check


SMOOTH = (var_objective, one_var, continuous, one_row_each)
