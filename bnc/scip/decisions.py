"""A kernel's branching decisions as bounds in SCIP, and in words."""

from typing import Any, Protocol

import numpy as np

from bnc.kernels.decisions import DISCARDED, ENFORCED, integer_code, integer_decision
from bnc.kernels.simplex_search import edge_of
from bnc.scip.master import Master
from bnc.search.subproblem import Subproblem

_MOST_SHOWN = 4


class Decisions(Protocol):
    """Translates between a kernel's branching decisions and SCIP's nodes."""

    def at_current_node(self) -> Subproblem | None:
        """A subproblem that holds everything in a node which SCIP made, or None to leave it."""

    def impose(self, child: Any, decisions: list[tuple[int, int]]) -> None: ...


def in_words(phrases: list[str]) -> str:
    more = f" and {len(phrases) - _MOST_SHOWN} more" if len(phrases) > _MOST_SHOWN else ""
    return ", ".join(phrases[:_MOST_SHOWN]) + more or "the rest of the parent's dive"


def describe_integer(master: Master, j: int, steps: float, above: bool) -> str:
    """Variable j is at least, or at most, so many of its steps."""
    scaled = master.run.scaled
    variables = scaled.variables
    names = scaled.resolved.contracts
    if j < variables.width:
        return f"{names[j]} {'≥' if above else '≤'} {steps * scaled.resolved.rules.step[j]:.6g}"
    contracts, side = variables.indicators[j - variables.width]
    who = names[contracts[0]] if contracts.size == 1 else f"the group of {names[contracts[0]]}"
    return f"{who} is {'' if above else 'not '}{'short' if side < 0 else 'written'}"


class ScenarioDecisions:
    """Decisions on scenarios and integer variables, which are bounds in SCIP."""

    def __init__(self, master: Master) -> None:
        self._master = master
        counts = [rows.var_risk.tail.masses.size for rows in master.var_risks]
        self._firsts = np.cumsum([0, *counts])
        self._integers = list(master.step_counts.items())

    def at_current_node(self) -> Subproblem:
        decisions = []
        count = len(self._integers)
        for first, rows in zip(self._firsts.tolist(), self._master.var_risks, strict=False):
            fixed = ((i, rows.fixed_y(i)) for i in rows.y)
            decisions += [
                (first + i, DISCARDED if y else ENFORCED) for i, y in fixed if y is not None
            ]
        for q, (_, original) in enumerate(self._integers):
            variable = self._master.model.getTransformedVar(original)
            lowest = original.getLbOriginal()
            if (raised := round(variable.getLbLocal() - lowest)) > 0:
                decisions.append((integer_code(q, count, raised - 1, True), DISCARDED))
            if variable.getUbLocal() < original.getUbOriginal() - 0.5:
                steps = round(variable.getUbLocal() - lowest)
                decisions.append((integer_code(q, count, steps, False), DISCARDED))
        return Subproblem.node(decisions)

    def impose(self, child: Any, decisions: list[tuple[int, int]]) -> None:
        phrases = []
        ends = {}
        for code, mark in decisions:
            if code >= 0:
                which = int(np.searchsorted(self._firsts, code, side="right")) - 1
                rows = self._master.var_risks[which]
                scenario = code - int(self._firsts[which])
                rows.fix_y(child, scenario, mark != ENFORCED)
                phrases.append(rows.describe(scenario, mark != ENFORCED))
            else:
                q, steps, above = integer_decision(code, mark, len(self._integers))
                j, original = self._integers[q]
                ends[q, above] = original.getLbOriginal() + steps + above
                phrases.append(describe_integer(self._master, j, ends[q, above], above))
        model = self._master.model
        for (q, above), end in ends.items():
            variable = model.getTransformedVar(self._integers[q][1])
            if variable.getLbLocal() + above <= end <= variable.getUbLocal() - (not above):
                (model.chgVarLbNode if above else model.chgVarUbNode)(child, variable, end)
        self._master.log.on(child).decision = in_words(phrases)


class SimplexDecisions:
    """Bisections of a simplex. They bound no variable, so SCIP only gets their labels."""

    def __init__(self, master: Master, corners: int) -> None:
        self._master = master
        self._corners = corners

    def at_current_node(self) -> Subproblem | None:
        return None

    def impose(self, child: Any, decisions: list[tuple[int, int]]) -> None:
        phrases = [describe_bisection(*edge_of(*decision, self._corners)) for decision in decisions]
        self._master.log.on(child).decision = in_words(phrases)


def describe_bisection(moved: int, kept: int) -> str:
    return f"vertex {moved} moves halfway to vertex {kept}"
