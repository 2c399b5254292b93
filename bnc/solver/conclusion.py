"""Turn the end of a search into a result, checked on the full, original data."""

import math
from dataclasses import replace
from typing import Any

from bnc.arrays import Floats
from bnc.methods.registry import Method
from bnc.model.measures import Measure, Risk
from bnc.model.resolved_problem import Limit, ResolvedProblem
from bnc.model.tail_risks import VaR
from bnc.results.result import ConstraintValue, Result, Status
from bnc.results.tree import Tree
from bnc.results.tree_nodes import TreeNode
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.solver.infeasibility import is_infeasible

PRECISION_REACHED = (
    "The proof stopped short of the gap: the limit of numerical precision is reached. Use "
    "realistic share bounds or a wider gap."
)


def conclude(resolved: ResolvedProblem, method: Method, clock: Clock, end: Run | Status) -> Result:
    risks = resolved.risks
    status = Status.INFEASIBLE if is_infeasible(end) else Status.NO_SOLUTION
    status = end if isinstance(end, Status) else status
    result = Result(
        status=status,
        objective=None,
        bound=None,
        gap=None,
        shares={},
        method=method.name,
        nodes=0,
        seconds=clock.seconds(),
        stopped=clock.stopped if status == Status.NO_SOLUTION else None,
        objective_name=resolved.objective_name,
        rank=None,
        scenarios=len(risks[0].scenarios) if risks else 0,
        constraints=(),
        warnings=(),
    )
    if isinstance(end, Status):
        return result
    if end.shares is not None and resolved.allows(end.shares):
        result = _with_solution(result, end, end.shares)
    elif status == Status.NO_SOLUTION:
        result = replace(result, bound=end.progress().bound)
    is_unexplained = result.status in (Status.FEASIBLE, Status.NO_SOLUTION) and not result.stopped
    if method.proves and is_unexplained and not end.explains_lack_of_proof:
        end.warn(PRECISION_REACHED)
    result = replace(
        result, nodes=end.nodes, warnings=tuple(end.warnings), approximation=end.approximation
    )
    return replace(result, tree=_tree(result, end) if end.records_tree else None)


def _with_solution(result: Result, run: Run, shares: Floats) -> Result:
    run.discard_contradicted_proof()
    proven = run.is_proven()
    progress = run.progress()
    return replace(
        result,
        **figures_of(run.scaled.resolved, shares),
        status=Status.OPTIMAL if proven else Status.FEASIBLE,
        bound=progress.bound,
        gap=progress.gap,
        stopped=None if proven else run.clock.stopped,
    )


def figures_of(resolved: ResolvedProblem, shares: Floats) -> dict[str, Any]:
    """The fields of a `Result` that follow from its shares."""
    rank = None
    if isinstance(risk := resolved.objective, VaR):
        rank = risk.tail.ranking(risk.exposure.losses(shares)).size
    return {
        "objective": resolved.objective.value(shares) + 0.0,
        "shares": dict(zip(resolved.contracts, shares.tolist(), strict=True)),
        "rank": rank,
        "constraints": tuple(value_of(limit, shares) for limit in resolved.limits),
        "standard_error": _standard_error(resolved.objective, shares),
    }


def value_of(limit: Limit, shares: Floats) -> ConstraintValue:
    return ConstraintValue(
        name=limit.name,
        value=limit.measure.value(shares) + 0.0,
        min=limit.least if math.isfinite(limit.least) else None,
        max=limit.most if math.isfinite(limit.most) else None,
        standard_error=_standard_error(limit.measure, shares),
    )


def _standard_error(measure: Measure, shares: Floats) -> float | None:
    return measure.standard_error(shares) if isinstance(measure, Risk) else None


def _tree(result: Result, run: Run) -> Tree:
    """A run that ended before SCIP had a node gets a lone root."""
    root = TreeNode(
        node=0,
        parent=None,
        depth=0,
        restarts=0,
        order=None,
        decision="root",
        outcome="pruned" if run.is_proven() else "open",
        bound=result.bound,
        best_bound=result.bound,
        incumbent=result.objective,
        seconds=result.seconds,
        size=0,
        cuts={},
        data={},
    )
    names = ("method", "objective_name", "objective", "bound", "seconds")
    info = {name: getattr(result, name) for name in names}
    info |= {"status": str(result.status), "maximize": run.scaled.unit < 0}
    if stricter := run.approximation:  # whose tree it is
        info |= {
            "objective_name": stricter.name,
            "objective": stricter.objective,
            "bound": stricter.bound,
        }
    return replace(run.tree or Tree([root]), info=info)
