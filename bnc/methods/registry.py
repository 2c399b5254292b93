"""The methods by name, and the choice that `auto` makes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bnc.core.run import Run
from bnc.errors import InputError, listing, suggestion
from bnc.methods import requirements as needs
from bnc.methods.branch_and_cut import branch_and_cut
from bnc.methods.fast import fast
from bnc.methods.options import Options
from bnc.methods.recipe import RECIPES, Recipe, extended, has_plugins
from bnc.model.goal import Goal


@dataclass(frozen=True)
class Method:
    name: str
    search: Callable[[Run, Options], None]
    requirements: tuple[needs.Requirement, ...]
    options: tuple[str, ...] = ()
    proves: bool = True
    branches: bool = True
    takes_plugins: bool = False

    def obstacle(self, goal: Goal) -> str | None:
        return next(filter(None, (check(goal) for check in self.requirements)), None)


def _of_recipe(recipe: Recipe, *requirements: needs.Requirement) -> Method:
    def search(run: Run, options: Options) -> None:
        branch_and_cut(run, extended(recipe, options.extras))

    return Method(recipe.name, search, (needs.linear, *requirements), takes_plugins=True)


METHODS = {
    method.name: method
    for method in (
        Method("auto", fast, (needs.linear,)),
        *(
            _of_recipe(recipe, needs.some_cvar if name in ("iem", "cvar-lp") else needs.some_var)
            for name, recipe in RECIPES.items()
        ),
    )
}


def method_for(goal: Goal, wanted: str | Recipe, options: Options) -> Method:
    """The method that will run, once it is known to suit the problem and the options."""
    if isinstance(wanted, Recipe):
        method = _of_recipe(wanted)
    elif isinstance(wanted, str) and wanted in METHODS:
        method = METHODS[wanted]
    else:
        raise InputError(f"unknown method {wanted!r}. {suggestion(wanted, METHODS)}")
    if obstacle := method.obstacle(goal):
        able = [name for name, other in METHODS.items() if not other.obstacle(goal)]
        remedy = f"Use {listing(able[:3])} instead." if able else "No method can: simplify it."
        raise InputError(f"{method.name!r} cannot solve this problem: {obstacle}. {remedy}")
    for option in set(options.given()) - set(method.options):
        takers = [name for name, other in METHODS.items() if option in other.options]
        raise InputError(f"{option} is for {listing(takers)}, and not for {method.name!r}.")
    if wanted == "auto":
        return _choice_of_auto(goal, options)
    if has_plugins(options.extras) and not method.takes_plugins:
        raise InputError(
            f"{method.name!r} has no LP for plugins to see. Use 'tight-m' or 'decomp'."
        )
    if options.extras.scip_parameters and not method.branches:
        raise InputError(f"{method.name!r} does not run SCIP, so it takes no SCIP parameters.")
    return method


def _choice_of_auto(goal: Goal, options: Options) -> Method:
    if not goal.risks("var"):
        return METHODS["iem"] if goal.risks("cvar") else replace(METHODS["iem"], name="auto")
    return METHODS["tight-m" if has_plugins(options.extras) else "auto"]
