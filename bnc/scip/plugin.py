"""What every SCIP plugin of ours has in common."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_RESULT, SCIP_STAGE

from bnc.scip.master import Master

Verdict = Any  # a member of SCIP_RESULT
Answer = TypeVar("Answer")
Callback = TypeVar("Callback", bound=Callable[..., Any])


class Plugin:
    """The base of our SCIP plugins, which keeps the exceptions that SCIP would lose.

    It is mixed into a PySCIPOpt plugin class. An instance serves one solve.
    """

    master: Master
    is_raw = False  # whether it brings in callbacks that are not guarded
    author = ""  # the name of the function that it hosts, if any
    was_called = False

    def attach(self, master: Master) -> None:
        self.master = master
        self.include(master.model)

    def include(self, model: Any) -> None:
        """Register with SCIP."""
        raise NotImplementedError

    def finish(self) -> None:
        """Called when SCIP has stopped, before its model is freed."""

    def guarded(self, action: Callable[[], Answer], on_failure: Answer) -> Answer:
        """SCIP would lose an exception. So it is kept for the engine to raise, the solve is
        interrupted, and from then on every action answers `on_failure` without running."""
        master = self.master
        if master.failure is None:
            try:
                return action()
            except BaseException as failure:
                master.failure = failure
        if master.model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
            master.model.interruptSolve()
        return on_failure


def callback(on_failure: int = SCIP_RESULT.DIDNOTRUN) -> Callable[[Callback], Callback]:
    """Make a method a guarded SCIP callback that returns a bare result code."""

    def decorate(method: Callback) -> Callback:
        @wraps(method)
        def guarded(self: Plugin, *arguments: Any) -> dict[str, int]:
            return {"result": self.guarded(lambda: method(self, *arguments), on_failure)}

        return cast(Callback, guarded)

    return decorate
