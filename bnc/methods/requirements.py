"""What a method needs of a problem. Each check gives the obstacle, or None."""

from collections.abc import Callable

from bnc.model.exposure import Exposure
from bnc.model.measures import Risk
from bnc.model.resolved_problem import Goal

Requirement = Callable[[Goal], str | None]


def linear(goal: Goal) -> str | None:
    return "it cannot use a function of yours" if goal.has_functions else None


def continuous(goal: Goal) -> str | None:
    return "it cannot keep steps, lines or counts" if goal.has_integers else None


def some_var(goal: Goal) -> str | None:
    return None if goal.risks("var") else "it is for problems with a VaR"


def some_cvar(goal: Goal) -> str | None:
    return None if goal.risks("cvar") else "it is for problems with a CVaR"


def one_var(goal: Goal) -> str | None:
    alone = len(goal.risks("var")) == 1 and not goal.risks("cvar")
    return None if alone else "it takes exactly one VaR or chance constraint, and no CVaR"


def var_objective(goal: Goal) -> str | None:
    return None if goal.minimises_var else "it only minimises a VaR"


def one_row_each(goal: Goal) -> str | None:
    exposures = [m.exposure for m in goal.measures() if isinstance(m, Risk)]
    joint = any(isinstance(e, Exposure) and e.starts is not None for e in exposures)
    return "it needs scenarios of one row each" if joint else None


def equal_probabilities(goal: Goal) -> str | None:
    equal = all(risk.scenarios.probabilities is None for risk in goal.risks("var"))
    return None if equal else "it needs equally likely scenarios"


def at_most(contracts: int) -> Requirement:
    def check(goal: Goal) -> str | None:
        free = int((goal.rules.lower < goal.rules.upper).sum())
        return f"it takes at most {contracts} contracts, not {free}" if free > contracts else None

    return check


SMOOTH = (var_objective, one_var, continuous, one_row_each)
