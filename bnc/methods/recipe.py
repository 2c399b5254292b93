"""Branch-and-cut recipes: a formulation and a list of plugins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bnc.errors import InputError, listing, require_whole_number, suggestion
from bnc.plugins.branch_special import special_branching
from bnc.plugins.nodesel_best_bound import BestBound
from bnc.plugins.sepa_mixing import MixingSeparator
from bnc.scip.host_branching import BranchingRule
from bnc.scip.host_heuristic import Heuristic
from bnc.scip.host_raw_setup import ScipModel
from bnc.scip.host_selector import NodeSelector
from bnc.scip.host_separator import Separator

_CHOICES = {"rows": ("all", "lazy"), "big_m": ("natural", "tight"), "cvar": ("cuts", "rows")}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A branch-and-cut method, to pass to `solve` in place of a name.

    Args:
        name: What results call it.
        rows: "all" starts with every big-M row. "lazy" starts with none, and adds mixing
            inequalities where an integer solution needs them.
        big_m: "natural", or "tight" for the presolver that works by relative excessive loss.
        tightening_rounds: Of Qiu et al.'s LP-based tightening of the big-Ms, after that.
        cvar: "cuts" for lazy cutting planes, or "rows" for Rockafellar and Uryasev's LP.
        seeded: Whether bnc's heuristics find a first incumbent.
        separators: Each is called with a `Point`, and yields `Cut`s.
        branching: `Point` → a scenario, a list of `Child`, or None to let SCIP choose.
        node_selector: `OpenNode` → priority. The lowest is searched next.
        heuristics: Each is called with a `Point`, and returns shares or None.
        scip_setup: Each is called with a `ScipModel`, and may include raw PySCIPOpt plugins.
        scip_parameters: SCIP's own, by name.
    """

    name: str = "custom"
    rows: str = "all"
    big_m: str = "tight"
    tightening_rounds: int = 0
    cvar: str = "cuts"
    seeded: bool = True
    separators: Sequence[Separator] = ()
    branching: BranchingRule | None = None
    node_selector: NodeSelector | None = None
    heuristics: Sequence[Heuristic] = ()
    scip_setup: Sequence[Callable[[ScipModel], object]] = ()
    scip_parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"{key} is {value!r}. {suggestion(value, choices)}")
        require_whole_number(self.tightening_rounds, "tightening_rounds", least=0)
        if not isinstance(self.scip_parameters, Mapping):
            raise InputError('scip_parameters must be a dict, such as {"limits/nodes": 100}.')
        for key in ("separators", "heuristics", "scip_setup"):
            given = getattr(self, key)
            plugins = given if isinstance(given, list | tuple) else [given]
            object.__setattr__(self, key, tuple(_instance(plugin, key) for plugin in plugins))
        for key in ("branching", "node_selector"):
            if (given := getattr(self, key)) is not None:
                object.__setattr__(self, key, _instance(given, key))

    @staticmethod
    def named(name: str) -> "Recipe":
        """The built-in recipe of a method such as "decomp+", to vary with `dataclasses.replace`."""
        if name not in RECIPES:
            raise InputError(f"{name!r} is not a recipe. The recipes are {listing(RECIPES)}.")
        return RECIPES[name]


def has_plugins(recipe: Recipe) -> bool:
    lists = recipe.separators or recipe.heuristics or recipe.scip_setup
    return bool(lists) or recipe.branching is not None or recipe.node_selector is not None


def is_customised(recipe: Recipe) -> bool:
    """Whether it has plugins or SCIP parameters beyond those of the built-in recipes."""
    lists = (*recipe.separators, *recipe.heuristics, *recipe.scip_setup)
    plugins = (p for p in (*lists, recipe.branching, recipe.node_selector) if p is not None)
    modules = (getattr(plugin, "__module__", None) or "" for plugin in plugins)
    is_foreign = any(not module.startswith("bnc.") for module in modules)
    return is_foreign or bool(recipe.scip_parameters)


def extended(recipe: Recipe, extras: Recipe) -> Recipe:
    """`recipe` with the plugins and parameters of `extras`."""
    return replace(
        recipe,
        separators=(*recipe.separators, *extras.separators),
        branching=extras.branching or recipe.branching,
        node_selector=extras.node_selector or recipe.node_selector,
        heuristics=(*recipe.heuristics, *extras.heuristics),
        scip_setup=(*recipe.scip_setup, *extras.scip_setup),
        scip_parameters={**recipe.scip_parameters, **extras.scip_parameters},
    )


def _instance(plugin: Any, key: str) -> Any:
    """A class stands for an instance with its default settings."""
    plugin = plugin() if isinstance(plugin, type) else plugin
    if not callable(plugin):
        raise InputError(
            f"{key} holds {plugin!r}, but needs a function, or an object with a __call__ method. "
            "A raw PySCIPOpt plugin is included by a function in scip_setup."
        )
    return plugin


_DECOMP = Recipe(name="decomp", rows="lazy", big_m="natural", node_selector=BestBound())
RECIPES = {
    recipe.name: recipe
    for recipe in (
        Recipe(name="natural-m", big_m="natural"),
        Recipe(name="tight-m"),
        Recipe(name="tight-mb", branching=special_branching),
        _DECOMP,
        replace(_DECOMP, name="decomp+", separators=[MixingSeparator()]),
        replace(_DECOMP, name="decomp-b", branching=special_branching),
        Recipe(name="iem", node_selector=BestBound()),
        Recipe(name="cvar-lp", cvar="rows", seeded=False),
    )
}
