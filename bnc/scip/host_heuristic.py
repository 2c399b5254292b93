"""Runs a user's heuristic as a SCIP plugin."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnc.errors import InputError, require_whole_number
from bnc.model.exposure import name_of
from bnc.scip.extension.point import Point
from bnc.scip.plugin import Plugin, Verdict, callback
from bnc.scip.views import Views

Heuristic = Callable[[Point], Any]


class HeuristicHost(Plugin, Heur):
    """Calls a heuristic with the LP solution, and offers its shares to the run."""

    def __init__(self, heuristic: Heuristic, views: Views) -> None:
        self._heuristic = heuristic
        self._views = views
        self.author = name_of(heuristic)

    def include(self, model: Any) -> None:
        frequency = getattr(self._heuristic, "frequency", 1)
        model.includeHeur(
            self,
            f"{self.author}_{id(self):x}",
            "a heuristic on arrays",
            "U",
            freq=require_whole_number(frequency, f"the frequency of {self.author}", least=0),
            timingmask=SCIP_HEURTIMING.AFTERLPLOOP,
        )

    @callback()
    def heurexec(self, *_: Any) -> Verdict:
        if self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return SCIP_RESULT.DIDNOTRUN
        run = self.master.run
        point = next(iter(self._views)).point()
        self.was_called = True
        answer = self._heuristic(point)
        if answer is not None:
            shares = np.array(answer, dtype=np.float64)
            if shares.shape != point.shares.shape or not np.isfinite(shares).all():
                raise InputError(
                    f"{self.author} gave {answer!r}. Give {point.shares.size} shares, or None."
                )
            run.offer(run.scaled.variables.point_of(shares))
        return SCIP_RESULT.DIDNOTFIND
