"""Hands the PySCIPOpt model to a user's function, which may include raw plugins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnc.scip.plugin import Plugin


@dataclass(frozen=True, kw_only=True, eq=False)
class ScipModel:
    """The SCIP model, as a `scip_setup` function is given it just before the solve.

    Do not keep it: it is freed afterwards.

    Attributes:
        model: The `pyscipopt.Model`.
        shares: Contract name → expression, in the user's units.
        objective: An expression in the user's units.
        y: Scenario → binary variable, for the first VaR. A scenario that cannot exceed has none.
    """

    model: Any
    shares: dict[str, Any]
    objective: Any
    y: dict[int, Any]


class RawSetupHost(Plugin):
    """Calls a user's function with the model, just before SCIP starts."""

    is_raw = True

    def __init__(self, setup: Callable[[ScipModel], object]) -> None:
        self._setup = setup

    def include(self, model: Any) -> None:
        master = self.master
        scaled = self.master.run.scaled
        shares = zip(
            scaled.resolved.contracts, scaled.variables.share_units.tolist(), master.x, strict=False
        )
        self._setup(
            ScipModel(
                model=model,
                shares={name: unit * variable for name, unit, variable in shares},
                objective=scaled.unit * master.unit * master.z,
                y=dict(master.var_risks[0].y) if master.var_risks else {},
            )
        )
