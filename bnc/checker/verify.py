"""Check a proof's portfolio and its bound on a problem."""

import math
import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bnc.arrays import Floats
from bnc.checker.box import WIDEST, implied_box
from bnc.checker.proof_file import FaultyProof, read_header, read_steps, require, require_whole
from bnc.checker.statement import RiskTable, Statement, risk_tables
from bnc.checker.steps import Checker
from bnc.errors import InputError
from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount, percentage
from bnc.model.fingerprint import fingerprint
from bnc.model.measures import Count
from bnc.model.problem import Problem, require_problem, resolved_problem
from bnc.model.resolved_problem import ResolvedProblem
from bnc.tolerances import CONSTRAINT, ZERO_OBJECTIVE

_MOST_ROUNDS = 20
_MOST_BLOCKS = 1000


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `bnc.verify` has established for itself. Its figures are in the user's units.

    Attributes:
        verified: Whether the portfolio and every step hold.
        failure: If not, the first thing that fails.
        bound: No portfolio has a better objective. None if not verified, or if infeasible.
        infeasible: Whether it is shown that no portfolio meets the constraints.
        objective: Of the proof's portfolio, if it has one.
        excess: The most by which that portfolio misses a limit, in the limit's units. It is at most
            1e-9 of the limit's terms, and small beside the limit itself.
        gap: The distance from objective to bound, as a fraction of the objective, unless that is 0.
        steps: How many were checked.
        seconds: The time that the check took.
    """

    verified: bool
    failure: str | None = None
    bound: float | None = None
    infeasible: bool = False
    objective: float | None = None
    excess: float = 0.0
    gap: float | None = None
    steps: int = 0
    seconds: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """What `bnc verify --json` prints."""
        return {"format_version": JSON_FORMAT_VERSION, **asdict(self)}

    def summary(self) -> str:
        """The verdict as text for people."""
        if not self.verified:
            return f"NOT VERIFIED. The proof is refused: {self.failure}."
        rows = [("Verified", "", f"{self.steps:,} steps hold, checked in {self.seconds:.1f} s")]
        if self.objective is not None:
            within = f", to within {self.excess:.2g}" if self.excess else ""
            rows.append(("Objective", amount(self.objective), f"its portfolio is feasible{within}"))
        if self.bound is not None:
            gap = "" if self.gap is None else f"; gap {percentage(self.gap)}"
            rows.append(("Bound", amount(self.bound), f"no portfolio is better{gap}"))
        if self.infeasible:
            rows.append(("Infeasible", "", "no portfolio meets the constraints"))
        return aligned(rows, "<><")


def verify(problem: Problem, proof: str | os.PathLike[str]) -> Verification:
    """Check a proof that `solve` wrote, without trusting the solver.

    Args:
        problem: The one that the proof is for.
        proof: The file.

    Returns:
        The bound that the check has established, or the first step that fails.

    Raises:
        InputError: If the file cannot be read, is no proof, or is of a later format.
    """
    resolved = resolved_problem(require_problem(problem))
    path = Path(proof)
    try:
        with path.open("rb") as file, np.errstate(all="ignore"):  # ∞ and NaN fail the checks
            return _verified(resolved, file, path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except FaultyProof as fault:
        return Verification(verified=False, failure=str(fault))


def _verified(resolved: ResolvedProblem, file: BinaryIO, path: Path) -> Verification:
    start = time.perf_counter()
    header = read_header(file, path)
    tables = risk_tables(resolved)
    require(header.get("problem") == fingerprint(resolved), "it is for another problem or data")
    end_of_steps = require_whole(file)
    objective, excess = _portfolio(resolved, header)
    is_infeasible = header.get("bound") == "infeasible"
    bound = math.inf if is_infeasible else resolved.sign * _number(header.get("bound"))
    gap = None
    if objective is not None:
        distance = resolved.sign * objective - bound
        size = abs(objective)
        require(distance >= -CONSTRAINT * size, "its own portfolio is better than its bound")
        gap = abs(distance) / size if abs(distance) < WIDEST * size else None
    # The steps rule out an objective of `ruled_out` or less. A count has no value in between.
    ruled_out = float(np.ceil(bound)) - 1 if isinstance(resolved.objective, Count) else bound
    box = _box(resolved, tables, header.get("box"), ruled_out)
    statement = Statement(resolved, tables, box, _whole(header.get("cuts"), 2**32))
    steps = 0
    if not (bound <= statement.least_objective or ruled_out < statement.least_objective):
        checker = Checker(statement, ruled_out, _blocks(header, len(statement.var_tables)))
        steps = checker.follow(read_steps(file, end_of_steps))
    return Verification(
        verified=True,
        bound=None if is_infeasible else resolved.sign * bound + 0.0,
        infeasible=is_infeasible,
        objective=objective,
        excess=excess,
        gap=gap,
        steps=steps,
        seconds=time.perf_counter() - start,
    )


def _portfolio(resolved: ResolvedProblem, header: dict[str, Any]) -> tuple[float | None, float]:
    """Its objective and its excess, once it is known to be feasible and as good as stated."""
    if (given := header.get("shares")) is None:
        require(header.get("objective") is None, "it states an objective, but no portfolio")
        return None, 0.0
    shares = _for_each_contract(resolved, given)
    require(resolved.allows(shares), "its portfolio breaks a constraint or a share rule")
    value = resolved.objective.value(shares)
    tolerance = CONSTRAINT * abs(value) + ZERO_OBJECTIVE * resolved.objective.size(shares)
    is_as_stated = abs(value - _number(header.get("objective"))) <= tolerance
    require(is_as_stated, f"its portfolio's objective is {amount(value)}, not the stated one")
    return value + 0.0, max([0.0, *(limit.excess(shares) for limit in resolved.limits)])


def _box(resolved: ResolvedProblem, tables: list[RiskTable], box: Any, ruled_out: float) -> Floats:
    """The proof's bounds on the shares, once they hold for all the portfolios that it rules out."""
    require(isinstance(box, dict), "its header lacks a box")
    target = math.inf if box.get("target") is None else _number(box["target"])
    require(target >= ruled_out, "its box is for a target below the bound")
    least, most = implied_box(resolved, tables, target, _whole(box.get("rounds"), _MOST_ROUNDS))
    lower, upper = (_for_each_contract(resolved, box.get(end)) for end in ("lower", "upper"))
    require(((lower <= least) & (most <= upper)).all(), "its box leaves portfolios out")
    return np.array([lower, upper])


def _blocks(header: dict[str, Any], var_count: int) -> dict[str, Any] | None:
    if (blocks := header.get("rotations")) is None:
        return None
    keys = ("block_of", "quotas")
    is_whole = isinstance(blocks, dict) and all(isinstance(blocks.get(key), list) for key in keys)
    require(is_whole and 0 < len(blocks["quotas"]) <= _MOST_BLOCKS, "its rotations are damaged")
    quotas = [_whole(quota, 2**52) for quota in blocks["quotas"]]
    _whole(sum(quotas), 2**52)  # so that their sums are exact
    return {
        "var": _whole(blocks.get("var"), var_count - 1),
        "block_of": np.array([_whole(b, len(quotas) - 1) for b in blocks["block_of"]], np.int64),
        "quotas": np.array(quotas, dtype=np.float64),
    }


def _for_each_contract(resolved: ResolvedProblem, values: Any) -> Floats:
    fits = isinstance(values, list) and len(values) == len(resolved.contracts)
    require(fits, "its header lacks a number for each contract")
    return np.array([_number(value) for value in values])


def _number(value: Any) -> float:
    require(type(value) in (int, float) and abs(value) < WIDEST, "its header lacks a number")
    return float(value)


def _whole(value: Any, most: int) -> int:
    require(type(value) is int and 0 <= value <= most, "a count in its header is out of range")
    return int(value)
