"""From a problem to a result."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bnc.formulation.scip_errors import ScipError, scip_errors
from bnc.kernels.warm_up import Kernels
from bnc.methods.options import Options
from bnc.methods.plan import method_for, method_for_a_proof
from bnc.methods.recipe import Recipe, has_plugins
from bnc.methods.registry import Method
from bnc.model.exposure import name_of
from bnc.model.measures import Ratio
from bnc.model.problem import Problem, warnings_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.result import Progress, Result, Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.runtime.warm_start import WarmStart
from bnc.runtime.watcher import watching
from bnc.scip.host_branching import BranchingRule
from bnc.scip.host_heuristic import Heuristic
from bnc.scip.host_raw_setup import ScipModel
from bnc.scip.host_selector import NodeSelector
from bnc.scip.host_separator import Separator
from bnc.solver.arguments import checked_problem
from bnc.solver.checkpoints import Checkpoints
from bnc.solver.conclusion import conclude
from bnc.solver.infeasibility import explain, is_infeasible
from bnc.solver.method_run import Settings
from bnc.solver.pipeline import search
from bnc.solver.ratio import solve_ratio
from bnc.solver.set_up import set_up
from bnc.solver.with_proof import require_provable, search_with_proof

logger = logging.getLogger(__name__)

_HOLDS_NOTHING = (
    "The best portfolio holds nothing. To require a holding, add a constraint with a min on "
    '"premium" or "share". Without a problem file, that is --min-premium 50% or --budget 1.'
)


def solve(
    problem: Problem,
    method: str | Recipe = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    record_tree: bool = True,
    separators: Sequence[Separator] = (),
    branching: BranchingRule | None = None,
    node_selector: NodeSelector | None = None,
    heuristics: Sequence[Heuristic] = (),
    scip_setup: Sequence[Callable[[ScipModel], object]] = (),
    scip_parameters: Mapping[str, Any] | None = None,
    alpha: float | None = None,
    relaxation: str | None = None,
    tolerance: float | None = None,
    smoothing: float | None = None,
    proof: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the best portfolio, and prove it.

    The time limit and Ctrl-C end the search early, with the best portfolio so far and a true
    bound. `result.stopped` tells which.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        method: A method's name, or a `Recipe`.
        time_limit: In seconds. Like `result.seconds`, it does not count the compilation on the
            first run. Default: none.
        gap: The relative distance between objective and bound that counts as a proof.
        threads: Default: every available core.
        progress: Called about ten times a second, from another thread.
        checkpoint: A file that the run is saved to as it goes, and resumed from if it exists.
        scheduler: A Dask client, or its scheduler's address. Its workers join the fast path.
        record_tree: Whether to keep `result.tree`.
        separators: Added to the method's own, as in `Recipe`. With plugins, `auto` runs `tight-m`.
        branching: Replaces the method's branching rule.
        node_selector: Replaces the method's node selector.
        heuristics: Added to the method's own.
        scip_setup: Functions that are given the `ScipModel`.
        scip_parameters: SCIP's own, by name.
        alpha: For `dc` and `outer`: the width of the approximation, in units of loss.
        relaxation: For `dc`: "kelley" (default) or "linear".
        tolerance: For `dc` and `outer`: an absolute gap for the approximation, in place of `gap`.
        smoothing: For `smoothed`: its ε, in units of loss.
        proof: A file to write what the bound rests on, which `verify` checks. Only for `auto`,
            without plugins, a checkpoint or a cluster. Such a run has no tree.

    Returns:
        The status, the shares, and the objective and bound in the user's units.

    Raises:
        InputError: If an argument is invalid, or the method cannot handle the problem.
    """
    resolved = checked_problem(problem)
    extras = Recipe(
        separators=separators,
        branching=branching,
        node_selector=node_selector,
        heuristics=heuristics,
        scip_setup=scip_setup,
        scip_parameters=scip_parameters or {},
    )
    options = Options(
        extras=extras, alpha=alpha, relaxation=relaxation, tolerance=tolerance, smoothing=smoothing
    )
    chosen = method_for(resolved, method, options)
    kernels = chosen.kernels(resolved)
    if proof is not None:
        others = {"checkpoint": checkpoint, "scheduler": scheduler}
        require_provable(resolved, Path(proof), method, options, others)
        chosen = method_for_a_proof(resolved, chosen)
        kernels = Kernels.COMMON | Kernels.VAR | Kernels.SUBTREE | Kernels.PROOF
    warnings = warnings_of(problem)
    if method == "auto" and chosen.name == "tight-m":
        warnings.append("The fast path has no LP for your plugins to see, so tight-m runs instead.")
    for warning in warnings:
        logger.warning(warning)
    checkpoints = None if checkpoint is None else Checkpoints(Path(checkpoint), resolved)
    with set_up(time_limit, gap, threads, scheduler, kernels) as resources:
        settings = Settings(
            clock=resources.new_clock(),
            gap=resources.gap,
            threads=resources.threads,
            options=options,
            records_tree=record_tree,
            is_saved=checkpoints is not None,
            warm_start=checkpoints.warm_start if checkpoints else WarmStart(),
            cluster=resources.cluster,
            proof=None if proof is None else Path(proof),
        )
        result = solve_resolved(resolved, chosen, settings, progress, checkpoints)
    if result.status == Status.OPTIMAL and not any(result.shares.values()):
        logger.warning(_HOLDS_NOTHING)
        result = replace(result, warnings=(*result.warnings, _HOLDS_NOTHING))
    return resources.with_warnings(result, warnings)


def solve_job(
    resolved: ResolvedProblem,
    method: str,
    gap: float,
    clock: Clock,
    warm_start: WarmStart | None = None,
    explains: bool = True,
) -> Result:
    """One of many solves, on one thread, here or on a Dask worker."""
    settings = Settings(clock=clock, gap=gap, threads=1, warm_start=warm_start or WarmStart())
    return solve_resolved(
        resolved, method_for(resolved, method, Options()), settings, explains=explains
    )


def solve_resolved(
    resolved: ResolvedProblem,
    method: Method,
    settings: Settings,
    progress: Callable[[Progress], object] | None = None,
    checkpoints: Checkpoints | None = None,
    explains: bool = True,
) -> Result:
    """Run a method, and check its answer. With `explains`, infeasibility gets its conflict."""
    if isinstance(resolved.objective, Ratio):
        step = partial(solve_resolved, explains=explains)
        return solve_ratio(resolved, method, settings, progress, step)
    clock = settings.clock
    runs = list[Run]()

    def tick() -> None:
        if progress and runs:
            progress(runs[-1].progress())
        if checkpoints and runs:
            checkpoints.save_if_due(runs[-1])

    end: Run | Status = Status.NO_SOLUTION
    conflict: tuple[str, ...] = ()
    messages = []
    with suppress(KeyboardInterrupt), watching(clock, tick):
        try:
            with scip_errors():
                watched = replace(settings, on_run=runs.append)
                if settings.proof:
                    end = search_with_proof(resolved, method, watched, settings.proof)
                else:
                    end = search(resolved, method, watched)
                if explains and is_infeasible(end):
                    conflict, message = explain(resolved, settings)
                    messages.append(message)
        except ScipError as error:  # before or after the method's run, which catches its own
            messages.append(str(error))
    for message in messages:
        logger.warning(message)
    if isinstance(end, Run) and checkpoints:
        checkpoints.save(end)
    if isinstance(end, Run) and has_plugins(settings.options.extras):
        _warn_of_idle_plugins(end, settings.options.extras)
    result = conclude(resolved, method, clock, end)
    return replace(result, conflict=conflict, warnings=(*result.warnings, *messages))


def _warn_of_idle_plugins(run: Run, extras: Recipe) -> None:
    plugins = [*extras.separators, *extras.heuristics, extras.branching, extras.node_selector]
    for name in (name_of(plugin) for plugin in plugins if plugin is not None):
        if run.idle_plugins is None or name in run.idle_plugins:
            run.warn_aside(f"{name} was never called: the run ended before SCIP had a use for it.")
