"""Which method runs, and what takes over when it cannot finish its proof.

`method_for` checks that a method suits the problem, and makes the choice of `auto`. `carry_out`
runs it. Floating point can stop a proof short, and then these follow in turn:

1. the fast path, after a method whose bound rests on SCIP's tolerances;
2. the search in rational arithmetic, if the problem is small enough;
3. a warning with the cause. The run keeps its portfolio and its bound.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bnc.errors import InputError, listing, suggestion
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import MOST_CONTRACTS
from bnc.formulation.scaling import scaled_region
from bnc.formulation.scip_errors import OUT_OF_MEMORY, ScipError, scip_errors
from bnc.matrices import is_sparse
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe, has_plugins
from bnc.methods.registry import METHODS, ON_SPARSE_TABLE, Method, method_of_recipe
from bnc.methods.requirements import dense_var
from bnc.model.exposure import Exposure
from bnc.model.measures import Ratio
from bnc.model.named_risks import risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import TailRisk
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.exact.search import BRIEF, THOROUGH, search_exactly

# The least k from which `simplicial` wins, by dimension, from benchmarks/simplicial.py.
TAIL_FOR_BISECTION = {1: 50, 2: 50, 3: 50, 4: 100}


def method_for(resolved: ResolvedProblem, wanted: str | Recipe, options: Options) -> Method:
    """The method that will run, once it is known to suit the problem and the options."""
    if isinstance(ratio := resolved.objective, Ratio):  # each of its searches is of this form
        resolved = resolved.minimising(ratio.divisor, ratio.divisor_name)
    if isinstance(wanted, Recipe):
        method = method_of_recipe(wanted)
    elif isinstance(wanted, str) and wanted in METHODS:
        method = METHODS[wanted]
    else:
        raise InputError(f"unknown method {wanted!r}. {suggestion(wanted, METHODS)}")
    if obstacle := method.obstacle(resolved):
        able = [name for name, other in METHODS.items() if not other.obstacle(resolved)]
        remedy = f"Use {listing(able[:3])} instead." if able else "No method can: simplify it."
        raise InputError(f"{method.name!r} cannot solve this problem: {obstacle}. {remedy}")
    if unknown := sorted(set(options.given()) - set(method.options)):
        option = unknown[0]
        takers = [name for name, other in METHODS.items() if option in other.options]
        raise InputError(f"{option} is for {listing(takers)}, and not for {method.name!r}.")
    if wanted == "auto":
        return _choice_of_auto(resolved, options)
    if has_plugins(options.extras) and not method.takes_plugins:
        raise InputError(
            f"{method.name!r} has no LP for plugins to see. Use 'tight-m' or 'decomp'."
        )
    if options.extras.scip_parameters and not method.branches:
        raise InputError(f"{method.name!r} does not run SCIP, so it takes no SCIP parameters.")
    return method


def method_for_a_proof(resolved: ResolvedProblem, usual: Method) -> Method:
    """What `auto` runs when its steps are logged, in place of its `usual` choice."""
    return METHODS["auto"] if resolved.var_risks else replace(usual, name="auto")


def carry_out(run: Run, method: Method, options: Options) -> None:
    """Let the method search, and let others finish its proof if it cannot."""
    with _surviving_failures(run):
        _search(run, method, options)
    if not method.proves or run.is_over():
        return
    with _surviving_failures(run):
        if method.takes_plugins and run.scaled.var_risks and not run.scaled.is_too_wide:
            _hand_over_to_fast_path(run, method)
        search_exactly(run, THOROUGH)
        if not run.is_over() and (fault := run.scaling_fault()):
            run.warn(f"The proof stopped short of the gap: {fault.cause}. {fault.remedy}")


def _search(run: Run, method: Method, options: Options) -> None:
    """On badly scaled data, an exact method need not search at all once it has a portfolio."""
    seeded = method.search(run, options)
    if seeded is None:
        return
    if not method.takes_plugins:
        if run.is_badly_scaled:
            search_exactly(run, BRIEF)
    elif run.scaling_fault() and not (seeded.needs_scip or run.scaled.is_too_wide):
        if run.scaled.var_risks:
            return  # the fast path will do better
        search_exactly(run, BRIEF)
    seeded.finish()


def _hand_over_to_fast_path(run: Run, method: Method) -> None:
    fault = run.scaling_fault()
    why = f"cannot be believed here: {fault.cause}" if fault else "stopped short of the gap"
    run.warn_aside(f"SCIP's bound {why}. The method 'auto' takes over from {method.name!r}.")
    tree = run.tree
    with _surviving_failures(run):
        _search(run, METHODS["auto"], Options())
    run.tree = tree or run.tree


@contextmanager
def _surviving_failures(run: Run) -> Iterator[None]:
    """When SCIP fails or memory runs out, the run keeps its portfolio and its bound."""
    try:
        with scip_errors():
            yield
    except ScipError as error:
        run.warn(str(error))
    except MemoryError:
        run.warn(OUT_OF_MEMORY)


def _choice_of_auto(resolved: ResolvedProblem, options: Options) -> Method:
    if needs_sparse_method(resolved) and not has_plugins(options.extras):
        return ON_SPARSE_TABLE
    if dense_var(resolved):
        raise InputError(f"plugins need tight-m, and {dense_var(resolved)}. Leave them out.")
    if not resolved.var_risks:
        return METHODS["iem"] if resolved.cvar_risks else replace(METHODS["iem"], name="auto")
    if has_plugins(options.extras):
        return METHODS["tight-m"]
    if len(resolved.contracts) > MOST_CONTRACTS:
        return METHODS["natural-m"]
    return METHODS["simplicial" if _bisection_wins(resolved) else "auto"]


def needs_sparse_method(resolved: ResolvedProblem) -> bool:
    """Whether a risk's table is sparse, and beyond the methods that hold its tail rows dense."""
    return bool(dense_var(resolved)) or any(
        isinstance(risk, TailRisk)
        and isinstance(exposure := risk.exposure, Exposure)
        and is_sparse(exposure.matrix)
        and exposure.selected.size > tuning().most_dense_contracts
        and risk.tail.most_exceeding > tuning().longest_dense_tail
        for _, risk, _ in risks_of(resolved)
    )


def _bisection_wins(resolved: ResolvedProblem) -> bool:
    """Its tree grows with the dimension, and that of scenarios with the length of the tail."""
    if METHODS["simplicial"].obstacle(resolved):
        return False
    region = scaled_region(linear_region(resolved), np.ones(len(resolved.contracts)))
    dimension = Hull.of(region).free.size
    return resolved.var_risks[0].tail.most_exceeding >= TAIL_FOR_BISECTION.get(dimension, np.inf)
