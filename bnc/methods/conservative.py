"""The methods that solve a stricter problem: `dc`, `outer` and `convex`.

SciPy is slow to import, so each method loads its own parts.
"""

from bnc.methods.options import Options
from bnc.plugins.event_recorder import TreeRecorder
from bnc.plugins.nodesel_best_bound import BestBound
from bnc.runtime.run import Run
from bnc.scip.host_selector import SelectorHost
from bnc.scip.master import Master
from bnc.scip.optimize import optimize
from bnc.scip.plugin import Plugin


def dc(run: Run, options: Options) -> None:
    from bnc.approximations.alpha_conservative import AlphaConservativeProblem
    from bnc.approximations.simplex_relaxation import Simplex, SimplexRelaxation
    from bnc.plugins.branch_longest_edge import LongestEdgeBranching
    from bnc.plugins.cons_dc_bound import DCBoundHandler

    conservative = AlphaConservativeProblem(run, options.alpha, options.tolerance)
    simplices = {1: Simplex.of(conservative, conservative.hull.simplex())}
    bounding = DCBoundHandler(
        SimplexRelaxation(conservative, options.relaxation != "linear"), simplices
    )
    plugins: list[Plugin] = [
        bounding,
        LongestEdgeBranching(conservative, simplices),
        SelectorHost(BestBound(plunge=0)),
    ]
    if run.records_tree:
        plugins.append(TreeRecorder(bounds_are_true=False))
    try:
        optimize(Master(run), plugins, options.extras.scip_parameters)
    finally:
        conservative.report(bounding.bound)


def outer(run: Run, options: Options) -> None:
    from bnc.approximations.alpha_conservative import AlphaConservativeProblem
    from bnc.approximations.outer import outer_approximation

    conservative = AlphaConservativeProblem(run, options.alpha, options.tolerance)
    conservative.report(outer_approximation(conservative))


def convex(run: Run, _: Options) -> None:
    from bnc.approximations.convex import convex_approximation

    convex_approximation(run)
