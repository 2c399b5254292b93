"""Which method runs: the check that it suits the problem, and the choice that `auto` makes."""

from dataclasses import replace

import numpy as np

from bnc.errors import InputError, listing, suggestion
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import MOST_CONTRACTS
from bnc.formulation.scaling import scaled_region
from bnc.matrices import is_sparse
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe, has_plugins
from bnc.methods.registry import METHODS, ON_SPARSE_TABLE, Method, method_of_recipe
from bnc.methods.requirements import dense_var
from bnc.model.exposure import Exposure
from bnc.model.measures import Ratio
from bnc.model.named_risks import risks_of
from bnc.model.resolved_problem import ResolvedProblem

# The least k from which `simplicial` wins, by dimension, from benchmarks/simplicial.py.
TAIL_FOR_BISECTION = {1: 50, 2: 50, 3: 50, 4: 100}
_MOST_DENSE_CONTRACTS, _LONGEST_DENSE_TAIL = 500, 100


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
    for option in set(options.given()) - set(method.options):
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


def _choice_of_auto(resolved: ResolvedProblem, options: Options) -> Method:
    if is_vast(resolved) and not has_plugins(options.extras):
        return ON_SPARSE_TABLE
    if dense_var(resolved):
        raise InputError(f"plugins need tight-m, and {dense_var(resolved)}. Leave them out.")
    if not resolved.risks("var"):
        return METHODS["iem"] if resolved.risks("cvar") else replace(METHODS["iem"], name="auto")
    if has_plugins(options.extras):
        return METHODS["tight-m"]
    if len(resolved.contracts) > MOST_CONTRACTS:
        return METHODS["natural-m"]
    return METHODS["simplicial" if _bisection_wins(resolved) else "auto"]


def is_vast(resolved: ResolvedProblem) -> bool:
    """Whether a risk's table is sparse, and beyond the methods that hold its tail rows dense."""
    return bool(dense_var(resolved)) or any(
        isinstance(exposure := risk.exposure, Exposure)
        and is_sparse(exposure.matrix)
        and exposure.selected.size > _MOST_DENSE_CONTRACTS
        and risk.tail.most_exceeding > _LONGEST_DENSE_TAIL
        for _, risk, _ in risks_of(resolved)
    )


def _bisection_wins(resolved: ResolvedProblem) -> bool:
    """Its tree grows with the dimension, and that of scenarios with the length of the tail."""
    if METHODS["simplicial"].obstacle(resolved):
        return False
    region = scaled_region(linear_region(resolved), np.ones(len(resolved.contracts)))
    dimension = Hull.of(region).free.size
    return resolved.risks("var")[0].tail.most_exceeding >= TAIL_FOR_BISECTION.get(dimension, np.inf)
