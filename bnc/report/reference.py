"""The portfolio that the report compares the answer with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import located
from bnc.formatting import percentage
from bnc.model.measures import Linear
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.results.evaluation import share_vector


@dataclass(frozen=True, eq=False)
class Reference:
    """The portfolio that the answer is compared with, and the words that describe it."""

    name: str
    meaning: str
    shares: Floats
    is_in_force: bool = False


def stated_reference(problem: Problem, shares: Any) -> Reference | None:
    """The given shares, or else those in the contracts' `current_share` column."""
    data = problem_data(problem)
    with located("the reference portfolio"):
        if shares is not None:
            source = f" in {shares.path.name}" if getattr(shares, "path", None) else ""
            vector = share_vector(shares, data.scenarios)
            return Reference("Reference", f"the given shares{source}", vector)
        if (current := data.current_shares()) is not None:
            column = data.contracts.table.find("current_share")
            return Reference("Current", f"the shares in the column {column}", current, True)
    return None


def pro_rata(problem: Problem, shares: Floats | None) -> Reference:
    """The same share of every contract, for as much business as `shares` write."""
    if shares is None:
        return Reference(
            "Whole book", "a share of 100% in every contract", np.ones(len(problem.names))
        )
    name, weights = _volume(problem)
    share = float(weights @ shares / weights.sum())
    meaning = f"a share of {percentage(share)} in every contract, which gives the same {name}"
    return Reference("Pro rata", meaning, np.full(shares.size, share))


def _volume(problem: Problem) -> tuple[str, Floats]:
    """What measures the business written: premium, or what the problem asks to have more of."""
    resolved = resolved_problem(problem)
    table = problem_data(problem).contracts.table
    candidates = []
    if column := table.find("premium"):
        candidates.append(("premium", table.numbers_or_nan(column)))
    wanted = [(limit.name, limit.measure) for limit in resolved.limits if limit.least > 0]
    wanted += [(resolved.objective_name, resolved.objective)] if resolved.sign < 0 else []
    candidates += [(name, m.coefficients) for name, m in wanted if isinstance(m, Linear)]
    usable = (c for c in candidates if (c[1] >= 0).all() and 0 < c[1].sum() < np.inf)
    return next(usable, ("sum of shares", np.ones(len(problem.names))))
