"""A constraint handler that hands each node to the numba subtree search.

The kernel closes the node or returns what is still open, which becomes the node's children.
On numerical trouble the node is left to SCIP's LP and the other handlers.
"""

from typing import Any

from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT

from bnc.scip.constraint_handler import ConstraintHandler
from bnc.scip.decisions import Decisions
from bnc.scip.plugin import Verdict, callback
from bnc.search.node_pool import ROOT, Entry
from bnc.search.scheduler import MOST_CHILDREN, Scheduler
from bnc.search.subproblem import Subproblem

_FIRST = 10_000_000

_SETTINGS = {
    "lp/solvefreq": -1,
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "conflict/enable": False,
    # A subproblem may hold any portfolio, so none may be ruled out for being dominated.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    # Only the kernel closes a node, so that the proof rests on its dual bounds alone.
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
    "nodeselection/dfs/stdpriority": 10_000_000,
}


def hand_over_the_search(model: Any) -> None:
    """Leave SCIP only the tree to keep. Call it before other plugins are included."""
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams(_SETTINGS)


class SubtreeHandler(ConstraintHandler):
    """Lets the fast path search each of SCIP's nodes, and makes children of what is left."""

    def __init__(self, search: Scheduler, decisions: Decisions) -> None:
        self._search = search
        self._decisions = decisions
        self._imposed: dict[int, int] = {}  # how many of a node's decisions SCIP knows
        self._left_to_scip: set[int] = set()

    def include(self, model: Any) -> None:
        self.master.counts_nodes = self.master.uses_lp = False
        hand_over_the_search(model)
        self.register("subtree", "searches below a node", _FIRST)

    def is_violated(self, solution: Any) -> bool:
        """It adds no condition of its own."""
        return False

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        return SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        search = self._search
        number = self.model.getCurrentNode().getNumber()
        if number in self._left_to_scip:
            return self._leave_to_scip()
        if number == ROOT and len(search.start) != 1:
            return self._branch(number, search.start)
        entry = search.open.reserve(number)
        if entry is None:
            entry = Entry(search.start[0] if number == ROOT else self._decisions.at_current_node())
            if entry.subproblem is None:
                return self._leave_to_scip()
        notes = self.master.log.on()
        subproblem = entry.subproblem
        notes.size = entry.nodes
        if subproblem is None:
            self.master.update_cutoff()  # another thread may have closed it for a lower target
            return self._branch(number, [])
        outcome = search.search_subtree(subproblem)
        notes.size += outcome.nodes
        self.master.update_cutoff()
        if search.has_given_up:
            self.model.interruptSolve()
        if outcome.remainder is None:
            return self._branch(number, [])
        stuck_here = outcome.remainder.marks.size == subproblem.marks.size
        if outcome.candidate is not None and stuck_here and subproblem.is_one_node:
            self._left_to_scip.add(number)
            return self._leave_to_scip()
        return self._branch(number, outcome.remainder.split(MOST_CHILDREN))

    def _leave_to_scip(self) -> Verdict:
        self.master.uses_lp = True
        if not self.master.believes_lp:  # nothing more can be proven here
            self.model.interruptSolve()
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SOLVELP

    def _branch(self, number: int, parts: list[Subproblem]) -> Verdict:
        known = self._imposed.pop(number, 0)
        children = {}
        for order, part in enumerate(parts):
            child = self.model.createChild(-order, self.model.getLocalEstimate())
            self._decisions.impose(child, part.decisions()[known:])
            if number == ROOT and part.rotation is not None:
                self._name_rotation(child, part)
            children[child.getNumber()] = part
            self._imposed[child.getNumber()] = part.shared_depth
        self._search.open.replace(number, children)
        if not parts:
            self.master.log.on().outcome = "kernel"
        return SCIP_RESULT.BRANCHED if parts else SCIP_RESULT.CUTOFF

    def _name_rotation(self, child: Any, part: Subproblem) -> None:
        notes = self.master.log.on(child)
        rotations = self._search.searches.rotations
        assert rotations and part.rotation is not None
        name = f"rotation {part.rotation + 1} of {len(rotations)}"
        notes.decision = f"{name}, {notes.decision}" if part.decisions() else name
