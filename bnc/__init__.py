"""Find the portfolio with the least Value-at-Risk over a table of loss scenarios, and prove it.

The names in `__all__` are the public interface. Each is imported on first use, which keeps
`bnc --help` instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnc.errors import InputError
    from bnc.io.problem_file import read
    from bnc.methods.solve import solve
    from bnc.model.evaluation import Evaluation, evaluate
    from bnc.model.problem import Problem
    from bnc.model.quantities import Constraint, Maximize, Minimize
    from bnc.model.result import Progress, Result, Status

__version__ = "0.1.0"

__all__ = [
    "Constraint",
    "Evaluation",
    "InputError",
    "Maximize",
    "Minimize",
    "Problem",
    "Progress",
    "Result",
    "Status",
    "evaluate",
    "read",
    "solve",
]

_HOMES = {
    "errors": ["InputError"],
    "io.problem_file": ["read"],
    "methods.solve": ["solve"],
    "model.evaluation": ["Evaluation", "evaluate"],
    "model.problem": ["Problem"],
    "model.quantities": ["Constraint", "Maximize", "Minimize"],
    "model.result": ["Progress", "Result", "Status"],
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bnc.{module}"), name)
    raise AttributeError(f"module 'bnc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
