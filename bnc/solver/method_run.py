"""Run one method on a problem whose shares are all bounded."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.formulation.scip_errors import OUT_OF_MEMORY, ScipError, scip_errors
from bnc.kernels.box_lp import Polytope
from bnc.methods.fast import by_scenarios
from bnc.methods.options import Options
from bnc.methods.registry import Method
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.clock import Clock
from bnc.runtime.cluster import Cluster
from bnc.runtime.run import Run
from bnc.runtime.warm_start import WarmStart
from bnc.search.exact.search import THOROUGH, search_exactly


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
    run.warm_start, run.cluster = settings.warm_start, settings.cluster
    run.nodes, run.is_saved = settings.warm_start.nodes, settings.is_saved
    for shares in (start, *settings.warm_start.portfolios):
        run.offer(run.scaled.variables.point_of(shares), is_exact=shares is not start)
    return run


def run_method(run: Run, method: Method, settings: Settings) -> Run:
    """Let the method search, and finish its proof if floating point has stopped it short."""
    run.records_tree = settings.records_tree and method.branches
    if method.proves:
        run.prove(run.scaled.objective_range[0])
        run.prove(
            -np.inf if run.warm_start.bound is None else run.warm_start.bound / run.scaled.unit
        )
    settings.on_run(run)
    try:
        with surviving_failures(run):
            method.search(run, settings.options)
        if method.proves and not run.is_over():
            with surviving_failures(run):
                _finish_proof(run, method)
    except KeyboardInterrupt:
        run.clock.stop("interrupt")
    return run


@contextmanager
def surviving_failures(run: Run) -> Iterator[None]:
    """When SCIP fails or memory runs out, the run keeps its portfolio and its bound."""
    try:
        with scip_errors():
            yield
    except ScipError as error:
        run.warn(str(error))
    except MemoryError:
        run.warn(OUT_OF_MEMORY)


def _finish_proof(run: Run, method: Method) -> None:
    fault = run.scaling_fault()
    if method.takes_plugins and run.scaled.var_risks and not run.scaled.is_too_wide:
        why = f"cannot be believed here: {fault.cause}" if fault else "stopped short of the gap"
        run.warn_aside(f"SCIP's bound {why}. The method 'auto' takes over from {method.name!r}.")
        tree = run.tree
        with surviving_failures(run):
            by_scenarios(run, Options())
        run.tree = tree or run.tree
    search_exactly(run, THOROUGH)
    if not run.is_over() and (fault := run.scaling_fault()):
        run.warn(f"The proof stopped short of the gap: {fault.cause}. {fault.remedy}")
