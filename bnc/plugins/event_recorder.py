"""Records SCIP's tree: every node that is made, whether or not it is ever searched."""

import math
import re
from dataclasses import dataclass
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, SCIP_ROWORIGINTYPE, SCIP_STAGE, Eventhdlr

from bnc.results.tree import Tree
from bnc.results.tree_nodes import TreeNode
from bnc.scip.decisions import describe_integer
from bnc.scip.node_log import NodeNotes
from bnc.scip.plugin import Plugin, callback

_EVENTS = ("NODEFOCUSED", "NODEBRANCHED", "NODEFEASIBLE", "NODEINFEASIBLE", "ROWADDEDSEPA")
_LOWER_BOUND = 0


@dataclass(slots=True)
class _Record:
    """A node while the solve still runs, in the scaled problem's units."""

    number: int
    parent: "_Record | None"
    decision: str
    bound: float
    seconds: float
    incumbent: float
    best_bound: float
    depth: int = 0
    order: int | None = None
    outcome: str | None = None


class TreeRecorder(Plugin, Eventhdlr):
    """Follows SCIP's events, and leaves the run with a `Tree`.

    `bounds_are_true` is false where SCIP's bounds are those of an approximation.
    """

    def __init__(self, bounds_are_true: bool = True) -> None:
        self._bounds_are_true = bounds_are_true

    def include(self, model: Any) -> None:
        self._records: dict[tuple[int, int], _Record] = {}
        self._root: _Record | None = None
        self._searched = 0
        master = self.master
        self._y = {f"t_{v.name}": (rows, i) for rows in master.var_risks for i, v in rows.y.items()}
        self._integers = {f"t_{v.name}": j for j, v in master.step_counts.items()}
        model.includeEventhdlr(self, "recorder", "records the tree")

    def eventinit(self) -> None:
        for name in _EVENTS:
            self.model.catchEvent(getattr(SCIP_EVENTTYPE, name), self)

    @callback()
    def eventexec(self, event: Any) -> None:
        kind = event.getType()
        if kind == SCIP_EVENTTYPE.ROWADDEDSEPA:
            self._count_cut(event.getRow())
            return
        node = event.getNode()
        record = self._record(node)
        self._update(record, node)
        if kind == SCIP_EVENTTYPE.NODEFOCUSED:
            record.order = self._searched
            self._searched = self._searched + 1
        elif kind == SCIP_EVENTTYPE.NODEBRANCHED:
            record.outcome = "branched"
            for child in self.model.getChildren():
                self._record(child)
        elif kind == SCIP_EVENTTYPE.NODEFEASIBLE:
            record.outcome = "solution"
        else:
            solved = self.model.getLPSolstat() in (SCIP_LPSOLSTAT.OPTIMAL, SCIP_LPSOLSTAT.OBJLIMIT)
            record.outcome = "bound" if solved else "infeasible"

    def _count_cut(self, row: Any) -> None:
        """Our own plugins mark their rows with "#", and count them themselves."""
        if row.getOrigintype() == SCIP_ROWORIGINTYPE.SEPA and not row.name.startswith("#"):
            self.master.log.on().cuts["SCIP " + re.split(r"[\d_]", row.name)[0]] += 1

    def _record(self, node: Any) -> _Record:
        key = self.master.log.key(node)
        if key in self._records:
            return self._records[key]
        # A new root hangs from the last one, so that a restart leaves one tree.
        above = node.getParent()
        parent = self._root if above is None else self._record(above)
        decision = self._decision(node) if above is not None else "restart" if parent else "root"
        record = _Record(len(self._records), parent, decision, -math.inf, 0.0, 0.0, 0.0)
        if parent:
            record.depth = node.getDepth()
            record.bound = parent.bound
        if above is None:
            self._root = record
        self._records[key] = record
        self._update(record, node)
        return record

    def _update(self, record: _Record, node: Any) -> None:
        master = self.master
        run = self.master.run
        record.seconds = run.clock.seconds()
        record.incumbent = run.objective
        bound = node.getLowerbound()
        cutoff = min(master.cutoff, run.objective)
        if self._bounds_are_true:
            record.bound = max(record.bound, min(bound * master.unit, cutoff), run.bound)
            record.best_bound = run.bound
        else:
            record.incumbent = master.cutoff
            record.best_bound = min(self.model.getDualbound() * master.unit, master.cutoff)
            record.bound = max(record.bound, min(bound * master.unit, master.cutoff))

    def _decision(self, node: Any) -> str:
        phrases = []
        for variable, end, side in zip(*(node.getParentBranchings() or ((), (), ())), strict=True):
            above = side == _LOWER_BOUND
            if (found := self._y.get(variable.name)) is not None:
                phrases.append(found[0].describe(found[1], above))
            elif (j := self._integers.get(variable.name)) is not None:
                phrases.append(describe_integer(self.master, j, end, above))
            else:
                phrases.append(f"{variable.name} {'≥' if above else '≤'} {end:g}")
        return ", ".join(phrases)

    def finish(self) -> None:
        model = self.model
        run = self.master.run
        if model.getStage() == SCIP_STAGE.SOLVING:
            for node in (node for group in model.getOpenNodes() for node in group):
                self._record(node).outcome = "open"
        last_run = max((key[0] for key in self._records), default=0)
        nodes = []
        for key, record in self._records.items():
            notes = self.master.log.notes_by_node.get(key) or NodeNotes()
            searched = record.order is not None
            unfinished = "open" if searched and model.getStage() == SCIP_STAGE.SOLVING else "pruned"
            outcome = record.outcome or ("restart" if key[0] < last_run else unfinished)
            nodes.append(
                TreeNode(
                    node=record.number,
                    parent=record.parent.number if record.parent else None,
                    depth=record.depth,
                    restarts=key[0] - 1,
                    order=record.order,
                    decision=notes.decision or record.decision,
                    outcome=notes.outcome or outcome,
                    bound=run.in_users_units(record.bound),
                    best_bound=run.in_users_units(record.best_bound),
                    incumbent=run.in_users_units(record.incumbent),
                    seconds=record.seconds,
                    size=notes.size * searched,
                    cuts=dict(notes.cuts),
                    data=notes.data,
                )
            )
        if nodes:
            run.tree = Tree(nodes)
