"""What our constraint handlers have in common."""

from typing import Any

from pyscipopt import SCIP_RESULT, Conshdlr

from bnc.scip.plugin import Plugin, Verdict, callback


class ConstraintHandler(Plugin, Conshdlr):
    """A condition on SCIP's solutions that is not, or not yet, in the model's rows.

    A subclass says when the condition `is_violated`, and mends that in `consenfolp`.
    """

    def register(self, name: str, description: str, priority: int, **options: int) -> None:
        """Have SCIP call this handler, before those of a lower `priority`."""
        options = {"enfopriority": priority, "chckpriority": priority, **options}
        self.master.model.includeConshdlr(self, name, description, needscons=False, **options)

    def is_violated(self, solution: Any) -> bool:
        """By `solution`, or for None by the current LP or pseudo solution."""
        raise NotImplementedError

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        """A handler whose variables have no rows of their own must lock them here."""

    @callback(on_failure=SCIP_RESULT.INFEASIBLE)
    def conscheck(self, _: Any, solution: Any, *__: Any) -> Verdict:
        return SCIP_RESULT.INFEASIBLE if self.is_violated(solution) else SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        return SCIP_RESULT.SOLVELP if self.is_violated(None) else SCIP_RESULT.FEASIBLE
