"""Turn a finished run into a result, checked on the full, original data."""

import math
from dataclasses import dataclass, replace

from bnc.arrays import Floats
from bnc.core.clock import Clock
from bnc.core.program import contains, region_of
from bnc.core.run import Run
from bnc.engine.region_lp import RegionLP
from bnc.kernels.box_lp import Polytope
from bnc.model.formatting import amount
from bnc.model.problem import Problem, book_of
from bnc.model.quantities import Constraint, level_of
from bnc.model.result import ConstraintValue, Result, Status

_DOUBT = 1e-7


@dataclass(frozen=True)
class Conclusion:
    problem: Problem
    method: str
    clock: Clock
    warnings: list[str]

    def without_solution(self, status: Status) -> Result:
        return Result(
            status=status,
            objective=None,
            bound=None,
            gap=None,
            shares={},
            method=self.method,
            nodes=0,
            seconds=self.clock.seconds(),
            stopped=self.clock.stopped if status == Status.NO_SOLUTION else None,
            objective_name=str(self.problem.objective),
            rank=None,
            scenarios=len(self.problem.losses),
            constraints=(),
            warnings=tuple(self.warnings),
        )

    def of(self, run: Run) -> Result:
        problem, program = self.problem, run.program
        shares = None if run.best is None else run.best * program.share_units + 0.0
        if run.best is None or shares is None or not contains(region_of(problem), shares):
            self.warnings.extend(run.warnings)
            return replace(self.without_solution(Status.NO_SOLUTION), nodes=run.nodes)
        objective = book_of(problem).measure(problem.objective, shares) + 0.0
        value = objective / program.loss_unit
        bound = run.bound
        if bound > value + _DOUBT * max(abs(value), program.smallest_risk):
            run.warn("The proof was discarded: its bound was above a known portfolio's VaR.")
            bound = program.natural_bound
        bound = min(bound, value)
        proven = value - bound <= run.tolerance(value)
        if not proven and not self.clock.stopped and not run.warnings:
            run.warn("The proof stopped short of the gap, at the limit of numerical precision.")
        self.warnings.extend(run.warnings)
        tail = level_of(problem.objective).tail(book_of(problem).scenarios)
        return replace(
            self.without_solution(Status.OPTIMAL if proven else Status.FEASIBLE),
            objective=objective,
            bound=bound * program.loss_unit + 0.0,
            gap=run.relative_gap(value, bound),
            shares=dict(zip(problem.names, shares.tolist(), strict=True)),
            nodes=run.nodes,
            stopped=None if proven else self.clock.stopped,
            rank=tail.ranking(program.losses_at(run.best)).size,
            constraints=tuple(self._value_of(c, shares) for c in problem.constraints),
        )

    def _value_of(self, constraint: Constraint, shares: Floats) -> ConstraintValue:
        book = book_of(self.problem)
        least, most = (limit if math.isfinite(limit) else None for limit in book.limits(constraint))
        return ConstraintValue(
            name=str(constraint), value=book.measure(constraint, shares), min=least, max=most
        )


def explain_infeasibility(problem: Problem, region: Polytope) -> str:
    """Name the first constraint that cannot join those before it, and what is within reach."""
    for count, constraint in enumerate(problem.constraints):
        row, least, most = region.rows[count], region.row_lower[count], region.row_upper[count]
        place = f"Constraint {count + 1} ({constraint})"
        if least > most:
            return f"{place} has a min of {amount(least)}, above its max of {amount(most)}."
        if _first_rows(region, count + 1).point() is not None:
            continue
        lp = _first_rows(region, count)
        given = "the share bounds" + (" and the constraints before it" if count else "")
        highest, lowest = lp.maximum(row), -lp.maximum(-row)
        if least - highest > lowest - most:
            return f"{place} needs at least {amount(least)}, but {given} allow {amount(highest)}."
        return f"{place} allows at most {amount(most)}, but {given} force {amount(lowest)}."
    return "The constraints contradict each other."


def _first_rows(region: Polytope, count: int) -> RegionLP:
    lower, upper, *row_parts = region
    return RegionLP(Polytope(lower, upper, *(part[:count] for part in row_parts)))
