"""Run one method on a problem whose shares are all bounded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.kernels.box_lp import Polytope
from bnc.methods.options import Options
from bnc.methods.plan import carry_out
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
    is_saved: bool = False  # to a checkpoint
    warm_start: WarmStart = field(default_factory=WarmStart)
    cluster: Cluster | None = None
    proof: Path | None = None
    on_run: Callable[[Run], None] = lambda _: None


def new_run(
    resolved: ResolvedProblem,
    box: Polytope,
    start: Floats,
    settings: Settings,
    objective: float | None = None,
) -> Run:
    """A run with the best of the known portfolios as its incumbent. `objective` sets its scale."""
    run = Run(
        ScaledProblem(resolved, box, objective=objective),
        settings.clock,
        settings.gap,
        settings.threads,
    )
    run.warm_start = settings.warm_start
    run.cluster = settings.cluster
    run.nodes = settings.warm_start.nodes
    run.is_saved = settings.is_saved
    for shares in (start, *settings.warm_start.portfolios):
        run.offer(run.scaled.variables.point_of(shares), is_exact=shares is not start)
    return run


def run_method(run: Run, method: Method, settings: Settings) -> Run:
    """Give the run the bounds that are known, and carry out the method until Ctrl-C."""
    run.records_tree = settings.records_tree and method.branches
    if method.proves:
        run.prove(run.scaled.objective_range[0])
        run.prove(
            -np.inf if run.warm_start.bound is None else run.warm_start.bound / run.scaled.unit
        )
    settings.on_run(run)
    try:
        carry_out(run, method, settings.options)
    except KeyboardInterrupt:
        run.clock.stop("interrupt")
    return run
