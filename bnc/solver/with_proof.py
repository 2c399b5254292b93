"""A solve that writes its proof: the usual start, and then the search that can be checked."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bnc.errors import InputError
from bnc.formulation.polytopes import box
from bnc.formulation.scaled_problem import MOST_CONTRACTS
from bnc.formulation.scip_errors import OUT_OF_MEMORY, scip_errors
from bnc.heuristics.discarding import DiscardingSearch
from bnc.methods.options import Options
from bnc.methods.plan import needs_sparse_method
from bnc.methods.recipe import has_plugins
from bnc.methods.registry import METHODS, Method
from bnc.methods.seeding import local_search, seeded_search
from bnc.model.measures import Ratio
from bnc.model.resolved_problem import ResolvedProblem
from bnc.results.files.atomic import identity_of, require_writable
from bnc.results.result import Result, Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.search.proof.proof_writer import ROUNDS, ProofWriter, statement_of
from bnc.solver.method_run import Settings, new_run
from bnc.solver.pipeline import search, search_with_auto

_TIME_FOR_A_START = 0.5  # of a time limit
_NOT_WRITTEN = "The proof was not written"


def require_provable(
    resolved: ResolvedProblem,
    path: Path,
    method: object,
    options: Options,
    others: dict[str, object],
) -> None:
    """Say before the work starts why no proof can be written. `others` are arguments by name."""
    require_writable(path)
    has_extras = has_plugins(options.extras) or bool(options.extras.scip_parameters)
    is_ratio = isinstance(resolved.objective, Ratio)
    obstacles = {
        f"by the method {getattr(method, 'name', method)!r}, but only by 'auto'": method != "auto",
        "with plugins or SCIP parameters, whose steps are not logged": has_extras,
        "for a ratio, but for its numerator under a limit on its divisor": is_ratio,
        f"for a {resolved.risk_without_tail}": bool(resolved.risk_without_tail),
        "for so large a table": needs_sparse_method(resolved)
        or len(resolved.contracts) > MOST_CONTRACTS,
        **{
            f"with a {name}, as all steps are logged here": given is not None
            for name, given in others.items()
        },
    }
    if obstacle := next((name for name, is_there in obstacles.items() if is_there), None):
        raise InputError(f"no proof can be written {obstacle}. Change that, or ask for no proof.")
    if not np.isfinite([resolved.rules.lower, resolved.rules.upper]).all():
        statement_of(resolved, 0.0, ROUNDS)  # whether a bound follows does not depend on the target


def search_with_proof(
    resolved: ResolvedProblem, method: Method, settings: Settings, path: Path
) -> Run | Status:
    """As `pipeline.search`. The run's bound is the one that the file at `path` proves."""
    run, heuristic = _start(resolved, method, settings)
    if not isinstance(run, Run):  # the linear rows allow no portfolio, which is still to be shown
        statement = statement_of(resolved, math.inf, ROUNDS)
        n = len(resolved.contracts)
        region = box(statement.lower[:n], statement.upper[:n])
        run = new_run(resolved, region, region.lower, settings)
    run.clock = settings.clock
    run.warnings = []
    settings.on_run(run)
    older_file = identity_of(path)
    failure = None
    try:  # whatever happens to the proof, the run keeps its portfolio
        with scip_errors():
            writer = ProofWriter(run, heuristic or local_search(run), path)
            writer.prove(partial(_find_better_portfolio, run, settings))
    except MemoryError:
        failure = OUT_OF_MEMORY
    except Exception as error:
        failure = str(error) or repr(error)
    except KeyboardInterrupt:
        run.clock.stop("interrupt")
        failure = "a second Ctrl-C came first."
    if identity_of(path) in (None, older_file):
        run.warn(f"{_NOT_WRITTEN}: {failure or f'{path} is missing or unchanged.'}")
    elif failure:
        run.warn(f"The search for the proof ended early: {failure}")
    if not (run.is_over() or run.warnings):
        run.warn(
            "The written proof stopped short of the gap, at the limit of numerical precision. Use "
            "realistic share bounds or a wider gap."
        )
    return run


def lacks_its_proof(result: Result) -> bool:
    """Whether a run that was to write a proof has not done so."""
    return any(warning.startswith(_NOT_WRITTEN) for warning in result.warnings)


def _start(
    resolved: ResolvedProblem, method: Method, settings: Settings
) -> tuple[Run | Status, DiscardingSearch | None]:
    """A good portfolio: under a VaR from the heuristic, and otherwise from `method`."""
    heuristics: dict[object, DiscardingSearch] = {}

    def seed(run: Run, _: Options) -> None:
        heuristics[run] = seeded_search(run)

    if resolved.var_risks:
        method = replace(METHODS["heuristic"], search=seed)
    clock = Clock(_TIME_FOR_A_START * settings.clock.time_limit, settings.clock)
    run = search(resolved, method, replace(settings, clock=clock, records_tree=False))
    return run, heuristics.get(run)


def _find_better_portfolio(run: Run, settings: Settings) -> bool:
    """By the usual solve, which has more ways out of numerical trouble."""
    before = run.objective
    clock = Clock(_TIME_FOR_A_START * run.clock.seconds_left(), run.clock)
    usual = search_with_auto(run.scaled.resolved, replace(settings, clock=clock))
    if isinstance(usual, Run) and usual.shares is not None:
        run.offer(run.scaled.variables.point_of(usual.shares), is_exact=True)
    return run.objective < before
