"""The methods by name, and the choice that `auto` makes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnc.errors import InputError, listing, suggestion
from bnc.formulation.hull import Hull
from bnc.formulation.polytopes import linear_region
from bnc.formulation.scaling import scaled_region
from bnc.methods import requirements as needs
from bnc.methods.branch_and_cut import branch_and_cut
from bnc.methods.conservative import convex, dc, outer
from bnc.methods.fast import by_scenarios, by_simplices
from bnc.methods.heuristic import gncp, heuristic, smoothed
from bnc.methods.options import Options
from bnc.methods.recipe import RECIPES, Recipe, extended, has_plugins
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.run import Run


@dataclass(frozen=True)
class Method:
    name: str
    search: Callable[[Run, Options], None]
    requirements: tuple[needs.Requirement, ...]
    options: tuple[str, ...] = ()
    proves: bool = True
    branches: bool = True
    takes_plugins: bool = False

    def obstacle(self, resolved: ResolvedProblem) -> str | None:
        return next(filter(None, (check(resolved) for check in self.requirements)), None)


def _of_recipe(recipe: Recipe, *requirements: needs.Requirement) -> Method:
    def search(run: Run, options: Options) -> None:
        branch_and_cut(run, extended(recipe, options.extras))

    return Method(recipe.name, search, (needs.linear, *requirements), takes_plugins=True)


# By dimension, from benchmarks/simplicial.py.
TAIL_FOR_BISECTION = {1: 50, 2: 50, 3: 50, 4: 50, 5: 100, 6: 200}

_CONSERVATIVE = (needs.one_var, needs.continuous)
_FEW_CONTRACTS = (*_CONSERVATIVE, needs.at_most(20))
_NO_TREE: dict[str, Any] = {"proves": False, "branches": False}

METHODS = {
    method.name: method
    for method in (
        Method("auto", by_scenarios, (needs.linear,)),
        Method("dc", dc, _FEW_CONTRACTS, ("alpha", "relaxation", "tolerance"), proves=False),
        Method("convex", convex, (needs.some_var, needs.continuous), **_NO_TREE),
        Method(
            "outer", outer, (*_CONSERVATIVE, needs.at_most(5)), ("alpha", "tolerance"), **_NO_TREE
        ),
        *(
            _of_recipe(recipe, needs.some_cvar if name in ("iem", "cvar-lp") else needs.some_var)
            for name, recipe in RECIPES.items()
        ),
        Method("simplicial", by_simplices, (*_FEW_CONTRACTS, needs.linear, needs.one_row_each)),
        Method("heuristic", heuristic, (needs.linear, needs.some_var), **_NO_TREE),
        Method("gncp", gncp, needs.SMOOTH, **_NO_TREE),
        Method(
            "smoothed",
            smoothed,
            (*needs.SMOOTH, needs.equal_probabilities),
            ("smoothing",),
            **_NO_TREE,
        ),
    )
}


def method_for(resolved: ResolvedProblem, wanted: str | Recipe, options: Options) -> Method:
    """The method that will run, once it is known to suit the problem and the options."""
    if isinstance(wanted, Recipe):
        method = _of_recipe(wanted)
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
    return METHODS["simplicial" if _bisection_wins(resolved) else "auto"]


def _bisection_wins(resolved: ResolvedProblem) -> bool:
    """Its tree grows with the dimension, and that of scenarios with the length of the tail."""
    if METHODS["simplicial"].obstacle(resolved):
        return False
    region = scaled_region(linear_region(resolved), np.ones(len(resolved.contracts)))
    dimension = Hull.of(region).free.size
    return resolved.risks("var")[0].tail.most_exceeding >= TAIL_FOR_BISECTION.get(dimension, np.inf)
