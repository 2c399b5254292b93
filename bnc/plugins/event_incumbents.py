"""Polishes each solution that SCIP finds, and lowers SCIP's cutoff as the incumbent improves.

SCIP's solutions meet the constraints only to its own tolerance. The polish makes them exact.
"""

from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from bnc.heuristics.discarding import DiscardingSearch
from bnc.scip.plugin import Plugin, callback


class IncumbentPolisher(Plugin, Eventhdlr):
    """Hands SCIP's solutions to the local search, and the run's target back to SCIP."""

    def __init__(self, search: DiscardingSearch) -> None:
        self._search = search

    def include(self, model: Any) -> None:
        model.includeEventhdlr(self, "incumbents", "polishes solutions")

    def eventinit(self) -> None:
        for kind in (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODEFOCUSED):
            self.model.catchEvent(kind, self)

    @callback()
    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            solution = self.model.getBestSol()
            self._search.improve(self.master.x_values(solution))
        else:
            self.master.update_cutoff()
