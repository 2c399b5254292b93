"""A constraint handler that hands each node to the numba subtree search.

The kernel closes the node or returns what is still open, which becomes the node's children.
On numerical trouble the node is left to SCIP's LP and the other handlers.
"""

from typing import Any

from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr

from bnc.engine.plugin import Plugin, Verdict, callback
from bnc.plugins.decisions import Decisions
from bnc.search.fast_path import FastPath
from bnc.search.subproblem import Subproblem

_FIRST = 10_000_000
_MOST_CHILDREN = 8

_SETTINGS = {
    "lp/solvefreq": -1,
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "conflict/enable": False,
    # A subproblem may hold any portfolio, so none may be ruled out for being dominated.
    "misc/allowstrongdualreds": False,
    "nodeselection/dfs/stdpriority": 10_000_000,
}


class SubtreeSearch(Plugin, Conshdlr):
    """Attach it first: it switches off SCIP's own heuristics and separators."""

    def __init__(self, search: FastPath, decisions: Decisions) -> None:
        self._search, self._decisions = search, decisions
        self._open: dict[int, Subproblem] = {}  # by SCIP's node number
        self._left_to_scip: set[int] = set()

    def include(self, model: Any) -> None:
        self.master.counts_nodes = False
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_SETTINGS)
        model.includeConshdlr(
            self, "subtree", "searches below a node", enfopriority=_FIRST, needscons=False
        )

    def conslock(self, *_: Any) -> None:
        """It adds no condition of its own."""

    def conscheck(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE}

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Verdict:
        return SCIP_RESULT.FEASIBLE

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Verdict:
        master, number = self.master, self.model.getCurrentNode().getNumber()
        if number in self._left_to_scip:
            return SCIP_RESULT.SOLVELP
        subproblem = self._open.pop(number, None) or self._decisions.at_current_node()
        dive = self._search.dive(subproblem)
        master.log.on().size = dive.nodes
        master.update_cutoff()
        if dive.remainder is None:
            master.log.on().outcome = "kernel"
            return SCIP_RESULT.CUTOFF
        stuck_here = dive.remainder.marks.size == subproblem.marks.size
        if dive.candidate is not None and stuck_here and subproblem.is_one_node:
            self._left_to_scip.add(number)
            return SCIP_RESULT.SOLVELP
        known = len(subproblem.decisions())
        for order, part in enumerate(dive.remainder.split(_MOST_CHILDREN)):
            child = self.model.createChild(-order, self.model.getLocalEstimate())
            self._decisions.impose(child, part.decisions()[known:])
            self._open[child.getNumber()] = part
        return SCIP_RESULT.BRANCHED
