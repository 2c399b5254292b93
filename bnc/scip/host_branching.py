"""Runs a branching rule, ours or a user's, as a SCIP plugin."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from pyscipopt import SCIP_RESULT, Branchrule

from bnc.errors import InputError
from bnc.model.exposure import name_of
from bnc.scip.extension.cut import Child
from bnc.scip.extension.point import Point
from bnc.scip.plugin import Plugin, Verdict, callback
from bnc.scip.views import View, Views

BranchingRule = Callable[[Point], int | Sequence[Child] | None]


class BranchingHost(Plugin, Branchrule):
    """Calls a branching rule with the LP solution, and makes the children that it returns."""

    def __init__(self, rule: BranchingRule, views: Views) -> None:
        self._rule = rule
        self._views = views
        self.author = name_of(rule)

    def include(self, model: Any) -> None:
        model.includeBranchrule(self, "array_rule", "a rule on arrays", 10_000_000, -1, 1.0)

    @callback()
    def branchexeclp(self, _: bool) -> Verdict:
        self.was_called = True
        for view in self._views:
            if (answer := self._rule(view.point())) is not None:
                made = [self._make(view, child) for child in self._children(view, answer)]
                return SCIP_RESULT.BRANCHED if any(made) else SCIP_RESULT.CUTOFF
        return SCIP_RESULT.DIDNOTRUN

    @callback()
    def branchexecps(self, _: bool) -> Verdict:
        return SCIP_RESULT.DIDNOTRUN

    def _children(self, view: View, answer: Any) -> list[Child]:
        if isinstance(answer, Integral):
            answer = [Child(exceeds={int(answer): side}) for side in (True, False)]
        children = list(answer) if isinstance(answer, Sequence) else []
        if not children or not all(isinstance(child, Child) for child in children):
            raise InputError(
                f"{self.author} gave {answer!r}. It must give a scenario's number, "
                "a list of bnc.Child, or None to let SCIP choose."
            )
        for child in children:
            fixed = [view.rows.fixed_y(i) if view.rows else False for i in child.exceeds]
            if not child.cuts and fixed == list(child.exceeds.values()):
                raise InputError(
                    f"{self.author} gave a child that is the same as its parent: "
                    f"{dict(child.exceeds)} holds already. Branch on a y between 0 and 1."
                )
        return children

    def _make(self, view: View, child: Child) -> bool:
        """False for a child that contradicts the current node."""
        model = self.model
        rows = view.rows
        words = []
        if rows and any(rows.fixed_y(i) == (not side) for i, side in child.exceeds.items()):
            return False
        node = model.createChild(0.0, model.getLocalEstimate())
        for scenario, side in child.exceeds.items():
            if rows:
                rows.fix_y(node, scenario, side)
                words.append(rows.describe(scenario, side))
        for cut in child.cuts:
            constraint = view.row(view.checked(cut, self.author)).constraint()
            model.addConsNode(node, constraint, name="branch", check=False, removable=False)
        self.master.log.on(node).decision = child.label or ", ".join(words) or "local cuts"
        return True
