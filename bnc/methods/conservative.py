"""The methods that solve a stricter problem: `dc`, `outer` and `convex`.

SciPy is slow to import, so each method loads its own parts.
"""

from bnc.methods.options import Options
from bnc.plugins.event_recorder import Recorder
from bnc.plugins.nodesel_best_bound import BestBound
from bnc.runtime.run import Run
from bnc.scip.host_selector import SelectorHost
from bnc.scip.master import Master
from bnc.scip.optimize import optimize
from bnc.scip.plugin import Plugin


def dc(run: Run, options: Options) -> None:
    from bnc.approximations.alpha_conservative import Cap
    from bnc.approximations.simplex_relaxation import Simplex, SimplexRelaxation
    from bnc.plugins.branch_longest_edge import LongestEdge
    from bnc.plugins.cons_dc_bound import SimplexBound

    cap = Cap(run, options.alpha, options.tolerance)
    simplices = {1: Simplex.of(cap, cap.hull.simplex())}
    bounding = SimplexBound(SimplexRelaxation(cap, options.relaxation != "linear"), simplices)
    plugins: list[Plugin] = [
        bounding,
        LongestEdge(cap, simplices),
        SelectorHost(BestBound(plunge=0)),
    ]
    if run.records_tree:
        plugins.append(Recorder(bounds_are_true=False))
    try:
        optimize(Master(run), plugins, options.extras.scip_parameters)
    finally:
        cap.report(bounding.bound)


def outer(run: Run, options: Options) -> None:
    from bnc.approximations.alpha_conservative import Cap
    from bnc.approximations.outer import outer_approximation

    cap = Cap(run, options.alpha, options.tolerance)
    cap.report(outer_approximation(cap))


def convex(run: Run, _: Options) -> None:
    from bnc.approximations.convex import convex_approximation

    convex_approximation(run)
