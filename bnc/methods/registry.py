"""The methods by name."""

from collections.abc import Callable

from bnc.core.run import Run
from bnc.errors import InputError, suggestion
from bnc.methods.auto import auto
from bnc.methods.big_m import natural_m, tight_m
from bnc.model.problem import Problem, is_linear
from bnc.model.quantities import Minimize

Method = Callable[[Run], None]

METHODS: dict[str, Method] = {"auto": auto, "natural-m": natural_m, "tight-m": tight_m}


def method_for(problem: Problem, name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}. {suggestion(name, METHODS)}")
    objective = problem.objective
    if not isinstance(objective, Minimize) or objective.of != "var":
        raise InputError(
            f"bnc cannot {type(objective).__name__.lower()} {objective.of!r}. "
            'The objective must be minimize = "var".'
        )
    for number, constraint in enumerate(problem.constraints, start=1):
        if not is_linear(constraint):
            raise InputError(
                f"constraint {number}: bnc cannot limit {constraint.of!r}. Constrain 'share', "
                "'expected_loss' or a column of the contracts table."
            )
    return METHODS[name]
