"""Run SCIP on a master, and keep the run's bound in step with it."""

from collections.abc import Iterable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr

from bnc.engine.master import Master
from bnc.engine.plugin import Plugin, callback

_NO_TIME_LIMIT = 1e20


class _Reporter(Plugin, Eventhdlr):
    def include(self, model: Any) -> None:
        self._counted_nodes = 0
        model.includeEventhdlr(self, "reporter", "passes the bound to the run")

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    @callback()
    def eventexec(self, _: Any) -> None:
        self.report()
        if self.master.run.is_over():
            self.model.interruptSolve()

    def report(self) -> None:
        run, nodes = self.master.run, self.model.getNTotalNodes()
        run.prove(self.master.proven(self.model.getDualbound()))
        if self.master.counts_nodes:
            run.nodes += nodes - self._counted_nodes
            self._counted_nodes = nodes


def optimize(master: Master, plugins: Iterable[Plugin]) -> None:
    """Solve until the run is over, and free the model. A callback's exception is re-raised."""
    model, clock, reporter = master.model, master.run.clock, _Reporter()
    try:
        for plugin in [reporter, *plugins]:
            plugin.attach(master)
        if master.run.is_over():
            return
        model.setParam("limits/time", min(max(clock.seconds_left(), 0), _NO_TIME_LIMIT))
        with clock.waking(lambda: _interrupt(model)):
            try:
                model.optimizeNogil()
            except Exception as error:  # PySCIPOpt raises nothing more specific
                if master.failure is None:
                    master.run.warn(f"SCIP gave up on numerical trouble ({error}).")
                    return
        if master.failure is not None:
            raise master.failure
        if model.getStage() >= SCIP_STAGE.SOLVING:
            reporter.report()
        if model.getStatus() == "timelimit":
            clock.stop("time-limit")
    finally:
        model.free()


def _interrupt(model: Any) -> None:
    # In the short stages between these, SCIP treats the request as an error.
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        model.interruptSolve()
