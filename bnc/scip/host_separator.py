"""Runs a separator, ours or a user's, as a SCIP plugin."""

from collections.abc import Callable, Iterable
from typing import Any

from pyscipopt import SCIP_RESULT, Sepa

from bnc.errors import require_whole_number
from bnc.model.exposure import name_of
from bnc.scip.extension.cut import Cut
from bnc.scip.extension.point import Point
from bnc.scip.plugin import Plugin, Verdict, callback
from bnc.scip.views import Views, add_to_lp
from bnc.tolerances import SCIP_FEASIBILITY

Separator = Callable[[Point], Iterable[Cut] | None]


class SeparatorHost(Plugin, Sepa):
    """Calls a separator with the LP solution, checks its cuts, and adds the violated ones."""

    def __init__(self, separator: Separator, views: Views) -> None:
        self._separator = separator
        self._views = views
        self.author = name_of(separator)

    def include(self, model: Any) -> None:
        frequency = getattr(self._separator, "frequency", 1)
        frequency = require_whole_number(frequency, f"the frequency of {self.author}", least=0)
        name = f"{self.author}_{id(self):x}"
        model.includeSepa(self, name, "a separator on arrays", priority=1000, freq=frequency)
        model.setParam(f"separating/{name}/expbackoff", 1)

    @callback()
    def sepaexeclp(self) -> Verdict:
        verdict = SCIP_RESULT.DIDNOTFIND
        self.was_called = True
        for view in self._views:
            point = view.point()
            for given in self._separator(point) or ():
                cut = view.checked(given, self.author)
                view.require_valid(cut, self.author)
                if cut.violation(point.shares, point.z, point.y) > SCIP_FEASIBILITY:
                    self.master.log.on().cuts[self.author] += 1
                    if add_to_lp(self.model, view.row(cut), f"#{self.author}", False, self):
                        return SCIP_RESULT.CUTOFF
                    verdict = SCIP_RESULT.SEPARATED
                if self.master.run.clock.should_stop():
                    return verdict
        return verdict
