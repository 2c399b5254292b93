"""What every SCIP plugin of ours has in common."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_RESULT

from bnc.engine.master import Master

Verdict = Any  # a member of SCIP_RESULT
Callback = TypeVar("Callback", bound=Callable[..., Any])


class Plugin:
    """Mixed into a PySCIPOpt plugin class. An instance serves one solve."""

    master: Master

    def attach(self, master: Master) -> None:
        self.master = master
        self.include(master.model)

    def include(self, model: Any) -> None:
        """Register with SCIP."""
        raise NotImplementedError


def callback(on_failure: int = SCIP_RESULT.DIDNOTRUN) -> Callable[[Callback], Callback]:
    """Make a method a SCIP callback that returns a bare result code.

    SCIP would lose an exception. So it is kept for the engine to raise, the solve is
    interrupted, and from then on every callback answers `on_failure` without running.
    """

    def decorate(method: Callback) -> Callback:
        @wraps(method)
        def guarded(self: Plugin, *arguments: Any) -> dict[str, int]:
            master = self.master
            if master.failure is None:
                try:
                    return {"result": method(self, *arguments)}
                except BaseException as failure:
                    master.failure = failure
            master.model.interruptSolve()
            return {"result": on_failure}

        return cast(Callback, guarded)

    return decorate
