"""What a solve reports, while it runs and when it ends."""

from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from bnc.formatting import (
    JSON_FORMAT_VERSION,
    aligned,
    amount,
    error_note,
    percentage,
    rank_note,
)

if TYPE_CHECKING:
    from bnc.results.tree import Tree


class Status(StrEnum):
    """How a solve ended. Each member compares equal to its string, such as "optimal".

    Attributes:
        OPTIMAL: It is proven that no portfolio is better by more than the gap.
        FEASIBLE: The best portfolio found, without a proof.
        INFEASIBLE: No portfolio meets the constraints.
        UNBOUNDED: The objective improves without limit.
        NO_SOLUTION: No portfolio was found, though there may be one.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_SOLUTION = "no-solution"


MEANING = {
    Status.OPTIMAL: "proven: no portfolio is better by more than the gap",
    Status.FEASIBLE: "the best portfolio found, without a proof",
    Status.INFEASIBLE: "no portfolio meets the constraints",
    Status.UNBOUNDED: "the objective improves without limit; bound the shares",
    Status.NO_SOLUTION: "no portfolio was found",
}
STOPPED = {
    "time-limit": "; stopped at the time limit",
    "interrupt": "; interrupted",
    "scip-limit": "; stopped at a limit in the SCIP parameters",
}


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running solve, which its `progress` function is given.

    Attributes:
        seconds: Since the solve began.
        objective: Of the best portfolio so far, in the user's units. None until there is one.
        bound: No portfolio has a better objective. None until something is proven.
        gap: The distance from objective to bound, as a fraction of the objective.
        nodes: Branch-and-bound nodes searched so far.
    """

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int


@dataclass(frozen=True, kw_only=True)
class ConstraintValue:
    """A constraint's value at the returned shares, beside its limits.

    Attributes:
        name: Such as "premium".
        value: In the units of the constrained quantity.
        min: The lower limit, with a percentage turned into those units. None if there is none.
        max: The upper limit, likewise.
        standard_error: Of a risk other than a VaR, as an estimate from sampled scenarios.
    """

    name: str
    value: float
    min: float | None
    max: float | None
    standard_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """What `dc`, `outer` or `convex` found out about the stricter problem that it solves.

    Attributes:
        name: Of the stricter problem.
        objective: Its best objective found, in the user's units.
        bound: Holds for that problem alone, and says nothing about the true one.
        solved: Whether that problem was solved to its gap.
        violation_probability: Of the returned shares, at that problem's threshold.
    """

    name: str
    objective: float | None
    bound: float | None
    solved: bool
    violation_probability: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The answer to a problem, in the user's own units.

    Attributes:
        status: "optimal" only with a proof to within the requested gap.
        objective: Recomputed from `shares` on the full data. None without a solution.
        bound: No portfolio has a better objective than this. None if nothing is proven.
        gap: The distance from objective to bound, relative to the objective.
        shares: Contract name → share. Empty without a solution.
        method: The method's name.
        nodes: Branch-and-bound nodes searched.
        seconds: All the time spent in `solve`.
        stopped: "time-limit", "interrupt" or "scip-limit" if that ended the search, else None.
        objective_name: Such as "99.5% VaR".
        rank: A VaR objective is the `rank`-th largest of the `scenarios` losses.
        scenarios: The number of scenarios.
        constraints: In the problem's order. Empty without a solution.
        warnings: What the user should know; also logged.
        standard_error: Of a risk other than a VaR, as an estimate from sampled scenarios.
        conflict: If infeasible, constraints that cannot hold together.
        approximation: From the methods that solve a stricter problem.
        tree: The branch-and-bound tree, if the method has one and it was recorded.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    shares: dict[str, float]
    method: str
    nodes: int
    seconds: float
    stopped: str | None
    objective_name: str
    rank: int | None
    scenarios: int
    constraints: tuple[ConstraintValue, ...]
    warnings: tuple[str, ...]
    standard_error: float | None = None
    conflict: tuple[str, ...] = ()
    approximation: Approximation | None = None
    tree: "Tree | None" = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective={self.objective}, bound={self.bound}>"

    def to_dict(self) -> dict[str, Any]:
        """What `bnc solve --json` prints."""
        figures = asdict(replace(self, tree=None))
        del figures["tree"]
        return {
            "format_version": JSON_FORMAT_VERSION,
            **figures,
            "conflict": list(self.conflict),
            "status": str(self.status),
            "constraints": [asdict(constraint) for constraint in self.constraints],
            "warnings": list(self.warnings),
        }

    def summary(self) -> str:
        """The result as text for people."""
        sections = [aligned(self._headline(), "<<<")]
        if self.constraints:
            rows = [
                (c.name, *("" if v is None else amount(v) for v in (c.value, c.min, c.max)))
                for c in self.constraints
            ]
            sections.append(aligned([("Constraint", "Value", "Min", "Max"), *rows], "<>>>"))
        if self.shares:
            rows = [(name, f"{share:.6f}" if share else "0") for name, share in self.shares.items()]
            sections.append(aligned([("Contract", "Share"), *rows], "<>"))
        return "\n\n".join(sections)

    def _headline(self) -> list[tuple[str, str, str]]:
        meaning = MEANING[self.status] + STOPPED.get(self.stopped or "", "")
        rows = [("Status", str(self.status), meaning)]
        if self.objective is not None:
            note = (
                rank_note(self.rank, self.scenarios)
                if self.rank
                else error_note(self.standard_error)
            )
            rows.append((self.objective_name, amount(self.objective), note))
        if self.bound is not None:
            note = "" if self.gap is None else f"gap {percentage(self.gap)}"
            rows.append(("Bound", amount(self.bound), note))
        if (stricter := self.approximation) and stricter.objective is not None:
            bound = "none" if stricter.bound is None else amount(stricter.bound)
            note = (
                f"its own bound {bound}; violation probability {stricter.violation_probability:.4g}"
            )
            rows.append((stricter.name, amount(stricter.objective), note))
        rows.append(("Method", self.method, f"{self.nodes:,} nodes in {self.seconds:.2f} s"))
        return rows
