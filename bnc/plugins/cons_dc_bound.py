"""Simplicial D.C. bounding (Takano and Gotoh), as a constraint handler."""

from typing import Any

from pyscipopt import SCIP_RESULT

from bnc.approximations.simplex_relaxation import Simplex, SimplexRelaxation
from bnc.plugins.cons_subtree import hand_over_the_search
from bnc.scip.constraint_handler import ConstraintHandler
from bnc.scip.plugin import Verdict, callback


class DCBoundHandler(ConstraintHandler):
    """Bounds the α-conservative problem on the simplex of each node.

    No solution passes it: that problem keeps its own incumbent, and SCIP only keeps the tree.
    """

    def __init__(self, relaxation: SimplexRelaxation, simplices: dict[int, Simplex]) -> None:
        # by SCIP's node number
        self._relaxation = relaxation
        self._simplices = simplices
        self.bound = -float("inf")

    def include(self, model: Any) -> None:
        hand_over_the_search(model)
        # SCIP calls a branching rule only while some integer variable is not fixed.
        self._token = model.addVar("token", "B")
        self.register("simplex", "bounds CAP", 10_000_000)

    def conslock(self, _: Any, kind: int, positive: int, negative: int) -> None:
        both = positive + negative
        self.master.lock([*self.master.x, self.master.z, self._token], kind, both, both)

    def is_violated(self, solution: Any) -> bool:
        return True

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        master = self.master
        conservative = self._relaxation.conservative
        node = self.model.getCurrentNode()
        master.run.count_nodes(1)
        bound = self._relaxation.bound(self._simplices[node.getNumber()])
        if master.run.clock.should_stop():
            self.model.interruptSolve()
        if conservative.cutoff < master.cutoff:
            master.cutoff = conservative.cutoff
            self.model.setObjlimit(conservative.cutoff / master.unit)
        if bound >= conservative.cutoff - 2e-9 * master.unit:
            master.log.on().outcome = "infeasible" if bound == float("inf") else "bound"
            del self._simplices[node.getNumber()]
            return SCIP_RESULT.CUTOFF
        self.model.updateNodeLowerbound(node, bound / master.unit)
        return SCIP_RESULT.INFEASIBLE

    def finish(self) -> None:
        bound = self.model.getDualbound() * self.master.unit
        cutoff = self._relaxation.conservative.cutoff
        ended = self.model.getStatus() == "infeasible"
        self.bound = cutoff if ended else min(bound, cutoff) if abs(bound) < 1e19 else self.bound
