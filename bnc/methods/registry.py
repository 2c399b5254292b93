"""The methods by name. A new one is a function and a line in `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnc.kernels.warm_up import Kernels
from bnc.methods import requirements as needs
from bnc.methods.branch_and_cut import branch_and_cut
from bnc.methods.conservative import convex, dc, outer
from bnc.methods.fast import by_scenarios, by_simplices
from bnc.methods.heuristic import gncp, heuristic, smoothed
from bnc.methods.options import Options
from bnc.methods.recipe import RECIPES, Recipe, extended
from bnc.methods.seeding import SeededSearch
from bnc.methods.sparse_table import on_sparse_table
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.run import Run


@dataclass(frozen=True)
class Method:
    """A way to solve problems, with what it needs of them and what it can deliver."""

    name: str
    search: Callable[[Run, Options], SeededSearch | None]
    requirements: tuple[needs.Requirement, ...]
    options: tuple[str, ...] = ()
    proves: bool = True
    branches: bool = True
    takes_plugins: bool = False
    search_kernels: Kernels = Kernels.COMMON  # beside those that every method calls

    def kernels(self, resolved: ResolvedProblem) -> Kernels:
        """Those to compile before it starts on this problem."""
        for_var = Kernels.VAR | self.search_kernels
        is_smoothed = self.search is on_sparse_table
        return Kernels.COMMON | for_var if resolved.var_risks or is_smoothed else Kernels.COMMON

    def obstacle(self, resolved: ResolvedProblem) -> str | None:
        checks = (*self.requirements, *(() if self.name == "auto" else (needs.dense_var,)))
        return next(filter(None, (check(resolved) for check in checks)), None)


def method_of_recipe(recipe: Recipe, *requirements: needs.Requirement) -> Method:
    def search(run: Run, options: Options) -> SeededSearch:
        return branch_and_cut(run, extended(recipe, options.extras))

    return Method(
        recipe.name,
        search,
        (needs.linear, *requirements),
        takes_plugins=True,
        search_kernels=Kernels.MIXING,
    )


_CONSERVATIVE = (needs.one_var, needs.continuous, needs.no_distances)
_FEW_CONTRACTS = (*_CONSERVATIVE, needs.at_most(20))
_RISK_OF_RECIPE = {"iem": needs.some_convex_risk, "cvar-lp": needs.some_cvar}
_NO_TREE: dict[str, Any] = {"proves": False, "branches": False}

ON_SPARSE_TABLE = Method("auto", on_sparse_table, (needs.linear,), branches=False)
"""What `auto` runs on a very large table. It has no name of its own."""

METHODS = {
    method.name: method
    for method in (
        Method("auto", by_scenarios, (needs.linear,), search_kernels=Kernels.SUBTREE),
        Method("dc", dc, _FEW_CONTRACTS, ("alpha", "relaxation", "tolerance"), proves=False),
        Method(
            "convex",
            convex,
            (needs.some_var, needs.only_tail_risks, needs.continuous, needs.no_distances),
            **_NO_TREE,
        ),
        Method(
            "outer", outer, (*_CONSERVATIVE, needs.at_most(5)), ("alpha", "tolerance"), **_NO_TREE
        ),
        *(
            method_of_recipe(recipe, _RISK_OF_RECIPE.get(name, needs.some_var))
            for name, recipe in RECIPES.items()
        ),
        Method(
            "simplicial",
            by_simplices,
            (*_FEW_CONTRACTS, needs.linear, needs.one_row_each),
            search_kernels=Kernels.SIMPLICES,
        ),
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
