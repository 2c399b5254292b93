"""A branching rule that halves a node's simplex at the middle of its longest edge."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule

from bnc.approximations.alpha_conservative import AlphaConservativeProblem
from bnc.approximations.simplex_relaxation import Simplex
from bnc.scip.decisions import describe_bisection
from bnc.scip.plugin import Plugin, Verdict, callback


class LongestEdgeBranching(Plugin, Branchrule):
    """Bisects the simplex of the current node, for the method `dc`.

    Edges are measured in the scaled problem's units, where a step in any share moves the losses
    about as much as a step in the threshold.
    """

    def __init__(
        self, conservative: AlphaConservativeProblem, simplices: dict[int, Simplex]
    ) -> None:
        self._conservative = conservative
        self._simplices = simplices

    def include(self, model: Any) -> None:
        model.includeBranchrule(self, "longest_edge", "bisects a simplex", 10_000_000, -1, 1.0)

    @callback(on_failure=SCIP_RESULT.CUTOFF)
    def branchexecps(self, _: bool) -> Verdict:
        simplex = self._simplices.pop(self.model.getCurrentNode().getNumber())
        lengths = ((simplex.vertices[:, None] - simplex.vertices) ** 2).sum(axis=2)
        if lengths.max() < 1e-20:  # a point, which its bound has already tried
            return SCIP_RESULT.CUTOFF
        ends = divmod(int(np.argmax(lengths)), len(lengths))
        for half, edge in zip(
            simplex.halves(self._conservative, *ends), (ends, ends[::-1]), strict=True
        ):
            child = self.model.createChild(0.0, self.model.getLocalEstimate())
            self._simplices[child.getNumber()] = half
            self.master.log.on(child).decision = describe_bisection(*edge)
        return SCIP_RESULT.BRANCHED
