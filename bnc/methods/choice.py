"""Which method runs: the check that it suits the problem, and the choice that `auto` makes."""

from dataclasses import replace

import numpy as np

from bnc.errors import InputError, listing, suggestion
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaled_problem import MOST_CONTRACTS
from bnc.formulation.scaling import scaled_region
from bnc.methods.options import Options
from bnc.methods.recipe import Recipe, has_plugins
from bnc.methods.registry import METHODS, Method, method_of_recipe
from bnc.model.resolved_problem import ResolvedProblem

# The least k from which `simplicial` wins, by dimension, from benchmarks/simplicial.py.
TAIL_FOR_BISECTION = {1: 50, 2: 50, 3: 50, 4: 100}


def method_for(resolved: ResolvedProblem, wanted: str | Recipe, options: Options) -> Method:
    """The method that will run, once it is known to suit the problem and the options."""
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
    if not resolved.risks("var"):
        return METHODS["iem"] if resolved.risks("cvar") else replace(METHODS["iem"], name="auto")
    if has_plugins(options.extras):
        return METHODS["tight-m"]
    if len(resolved.contracts) > MOST_CONTRACTS:
        return METHODS["natural-m"]
    return METHODS["simplicial" if _bisection_wins(resolved) else "auto"]


def _bisection_wins(resolved: ResolvedProblem) -> bool:
    """Its tree grows with the dimension, and that of scenarios with the length of the tail."""
    if METHODS["simplicial"].obstacle(resolved):
        return False
    region = scaled_region(linear_region(resolved), np.ones(len(resolved.contracts)))
    dimension = Hull.of(region).free.size
    return resolved.risks("var")[0].tail.most_exceeding >= TAIL_FOR_BISECTION.get(dimension, np.inf)
