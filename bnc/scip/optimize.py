"""Run SCIP on a master, and keep the run's bound in step with it."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr

from bnc.errors import InputError, nearest
from bnc.formulation.scip_errors import ScipError, ScipMemoryError, scip_errors
from bnc.formulation.scip_library import interrupt_lp
from bnc.runtime.clock import Clock
from bnc.scip.master import Master
from bnc.scip.plugin import Plugin, callback

_NO_TIME_LIMIT = 1e20
_NODE_WORK = 2e5  # for each variable: roughly what a node of SCIP costs, in the kernels' unit
_OUR_OWN_ENDS = ("optimal", "infeasible", "userinterrupt", "timelimit")


class BoundReporter(Plugin, Eventhdlr):
    """Passes SCIP's bound and node count to the run, and stops SCIP when the run is over."""

    def include(self, model: Any) -> None:
        self._counted_nodes = 0
        self.master.update_cutoff()
        model.includeEventhdlr(self, "reporter", "passes the bound to the run")

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    @callback()
    def eventexec(self, _: Any) -> None:
        self.finish()
        if self.master.run.is_over():
            self.model.interruptSolve()

    def finish(self) -> None:
        master = self.master
        nodes = self.model.getNTotalNodes()
        if self.model.getStatus() == "infeasible":
            master.run.prove(master.proven(self.model.infinity()))
        master.run.prove(master.proven(self.model.getDualbound()))
        if master.counts_nodes:
            master.run.count_nodes(nodes - self._counted_nodes)
            master.run.clock.spend(_NODE_WORK * len(master.x) * (nodes - self._counted_nodes))
            self._counted_nodes = nodes


def optimize(
    master: Master, plugins: Iterable[Plugin], parameters: Mapping[str, Any] | None = None
) -> None:
    """Solve until the run is over, and free the model. A callback's exception is re-raised."""
    model = master.model
    run = master.run
    plugins = list(plugins)
    try:
        for plugin in plugins:
            plugin.attach(master)
        model.setParam("limits/time", min(max(run.clock.seconds_left(), 0), _NO_TIME_LIMIT))
        _set_parameters(model, parameters or {})
        if run.is_over() or not _solved(master, any(plugin.is_raw for plugin in plugins)):
            return
        if model.getStage() >= SCIP_STAGE.SOLVING:
            for plugin in plugins:
                plugin.finish()
        if (status := model.getStatus()) == "timelimit":
            run.clock.stop("time-limit")
        elif status not in _OUR_OWN_ENDS:
            run.clock.stop("scip-limit")
    finally:
        model.free()


def run_scip(model: Any, clock: Clock) -> None:
    """Solve `model` until it ends or `clock` stops, even in the middle of an LP.

    Raises:
        ScipError: If SCIP fails.
    """
    try:
        with scip_errors(), clock.waking(lambda: _interrupt(model)):
            model.optimizeNogil()
    except ScipMemoryError:
        model._freescip = False  # freeing a half-built model can crash the process
        raise


def _solved(master: Master, has_raw_plugins: bool) -> bool:
    try:
        with _keeping_lost_exceptions(master, has_raw_plugins):
            run_scip(master.model, master.run.clock)
    except ScipError as error:
        if master.failure is None:
            master.run.warn(str(error))
            return False
    if master.failure is not None:
        raise master.failure
    return True


@contextmanager
def _keeping_lost_exceptions(master: Master, wanted: bool) -> Iterator[None]:
    """PySCIPOpt reports a raw plugin's exception as unraisable, and then fails."""
    former = sys.unraisablehook

    def keep(lost: Any) -> None:
        if "pyscipopt" in str(lost.object):
            master.failure = master.failure or lost.exc_value
        else:
            former(lost)

    if not wanted:
        yield
        return
    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = former


def _set_parameters(model: Any, parameters: Mapping[str, Any]) -> None:
    known = model.getParams() if parameters else {}
    for name, value in parameters.items():
        if name not in known:
            hint = f"Did you mean {match!r}?" if (match := nearest(name, known)) else "Remove it."
            raise InputError(f"SCIP has no parameter {name!r}. {hint}")
        try:
            model.setParam(name, value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"SCIP's {name} cannot be {value!r}. Give a value like {known[name]!r}."
            ) from None
    if "display/verblevel" in parameters:
        model.hideOutput(False)


def _interrupt(model: Any) -> None:
    # In the short stages between these, SCIP treats the request as an error.
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        model.interruptSolve()
        interrupt_lp(model)
