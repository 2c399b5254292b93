"""Run one method on a problem whose shares are all bounded."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.formulation.scip_errors import OUT_OF_MEMORY, ScipError, scip_errors
from bnc.kernels.box_lp import Polytope
from bnc.methods.options import Options
from bnc.methods.registry import Method
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.clock import Clock
from bnc.runtime.cluster import Cluster
from bnc.runtime.run import Run
from bnc.runtime.warm_start import WarmStart


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to run a solve, as opposed to what to solve."""

    clock: Clock
    gap: float
    threads: int
    options: Options = field(default_factory=Options)
    records_tree: bool = False
    warm_start: WarmStart = field(default_factory=WarmStart)
    cluster: Cluster | None = None
    on_run: Callable[[Run], None] = lambda _: None


def run_method(
    resolved: ResolvedProblem, region: Polytope, start: Floats, method: Method, settings: Settings
) -> Run:
    run = Run(ScaledProblem(resolved, region), settings.clock, settings.gap, settings.threads)
    run.records_tree = settings.records_tree and method.branches
    warm_start = run.warm_start = settings.warm_start
    run.cluster, run.nodes = settings.cluster, warm_start.nodes
    for shares in (start, *warm_start.portfolios):
        run.offer(run.scaled.variables.point_of(shares))
    if method.proves:
        run.prove(run.scaled.objective_range[0])
        run.prove(-np.inf if warm_start.bound is None else warm_start.bound / run.scaled.unit)
    settings.on_run(run)
    try:
        with scip_errors():
            method.search(run, settings.options)
    except ScipError as error:
        run.warn(str(error))
    except MemoryError:
        run.warn(OUT_OF_MEMORY)
    except KeyboardInterrupt:
        run.clock.stop("interrupt")
    return run
