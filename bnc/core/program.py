"""A minimum-VaR problem as arrays of order 1.

Every scale is a power of two, so scaling is exact and a proof about the program is a proof
about the problem. Scenarios keep the user's numbering.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.box_lp import Polytope
from bnc.kernels.vectors import ROUNDING, multiply
from bnc.model.problem import Problem, book_of
from bnc.model.quantities import level_of
from bnc.model.risk import Tail

_ROW_TOLERANCE = 1e-9
_DUST = 1e-13
_SAMPLED_SCENARIOS = 5000


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the VaR of losses·x over x in a bounded region."""

    losses: Floats  # (m, n)
    tail: Tail
    region: Polytope
    share_units: Floats  # (n,) shares = x · share_units
    loss_unit: float  # the user's loss = the program's · loss_unit
    smallest_risk: float  # the tail loss of the smallest contract: what "near zero" refers to

    def losses_at(self, x: Floats) -> Floats:
        product = np.empty(len(self.losses))
        multiply(self.losses, np.array(x), product)
        return product

    def value_at_risk(self, x: Floats) -> float:
        return self.tail.value_at_risk(self.losses_at(x))

    def snap_to_box(self, x: Floats) -> Floats:
        """`x` inside the box, and exactly on a bound or at 0 where only rounding kept it off."""
        lower, upper = self.region.lower, self.region.upper
        x = np.where(np.abs(x) < _DUST, 0.0, x)
        return np.where(x < lower + _DUST, lower, np.where(x > upper - _DUST, upper, x))

    @cached_property
    def possible(self) -> Ints:
        """The scenarios with any probability."""
        return np.flatnonzero(self.tail.masses > 0)

    @cached_property
    def box_range(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each scenario's loss over the box."""
        lower, upper = self.region.lower, self.region.upper
        rounding = (lower.size + 2) * ROUNDING
        least, most = np.empty(len(self.losses)), np.empty(len(self.losses))
        for start in range(0, len(self.losses), 4096):
            block = slice(start, start + 4096)
            at_lower, at_upper = self.losses[block] * lower, self.losses[block] * upper
            low, high = np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
            least[block] = low.sum(axis=1) - rounding * np.abs(low).sum(axis=1)
            most[block] = high.sum(axis=1) + rounding * np.abs(high).sum(axis=1)
        return least, most

    @cached_property
    def natural_bound(self) -> float:
        """No VaR is below that of each scenario's least loss. It is 0 for a long-only book."""
        return self.tail.value_at_risk(self.box_range[0])


def region_of(problem: Problem) -> Polytope:
    """The share bounds and linear constraints in the user's units. Bounds may be infinite."""
    book = book_of(problem)
    rows = np.array([book.coefficients(constraint) for constraint in problem.constraints])
    limits = np.array([book.limits(constraint) for constraint in problem.constraints])
    row_lower, row_upper = limits.reshape(-1, 2).T
    return Polytope(
        book.contracts.min_share,
        book.contracts.max_share,
        rows.reshape(-1, len(problem.names)),
        row_lower,
        row_upper,
    )


def program_of(problem: Problem, region: Polytope) -> Program:
    """Scale the objective of `problem` over a bounded `region`."""
    book = book_of(problem)
    level = level_of(problem.objective)
    reach = np.maximum(-region.lower, region.upper)
    share_units = power_of_two(reach)
    counted = book.contracts.select(problem.objective.where) & (reach > 0)
    losses = book.scenarios.losses * (share_units * counted)
    risks = _stand_alone_risks(losses, float(level.tail_probability))
    loss_unit = float(power_of_two(np.sort(risks))[(risks.size - 1) // 2])
    losses /= loss_unit
    return Program(
        losses=losses,
        tail=level.tail(book.scenarios),
        region=scaled(region, share_units),
        share_units=share_units,
        loss_unit=loss_unit,
        smallest_risk=float(risks.min()) / loss_unit,
    )


def scaled(region: Polytope, units: Floats) -> Polytope:
    """The region of x = shares / units, with each row's largest entry near 1."""
    rows = region.rows * units
    row_units = power_of_two(np.abs(rows).max(axis=1))
    return Polytope(
        region.lower / units,
        region.upper / units,
        rows / row_units[:, None],
        region.row_lower / row_units,
        region.row_upper / row_units,
    )


def contains(region: Polytope, x: Floats) -> bool:
    """Whether `x` is in the box exactly, and meets each row to 1e-9 of the row's own terms."""
    activities = region.rows @ x
    magnitudes = np.abs(region.rows) @ np.abs(x)
    tolerances = _ROW_TOLERANCE * magnitudes
    return bool(
        ((region.lower <= x) & (x <= region.upper)).all()
        and (activities >= region.row_lower - tolerances).all()
        and (activities <= region.row_upper + tolerances).all()
    )


def _stand_alone_risks(losses: Floats, tail_probability: float) -> Floats:
    """A tail quantile of each contract's absolute loss, so that outliers set no scale."""
    sample = np.abs(losses[:: 1 + len(losses) // _SAMPLED_SCENARIOS])
    risks = []
    for j, column in enumerate(sample.T):
        sizes = column[column > 0] if column.any() else np.abs(losses[losses[:, j] != 0, j])
        if sizes.size:
            above = min(max(int(tail_probability * column.size), 1), sizes.size // 2)
            risks.append(np.partition(sizes, -above - 1)[-above - 1])
    return np.array(risks or [1.0])


def power_of_two(sizes: Floats) -> Floats:
    """The nearest power of two, or 1 for a size of 0."""
    exponents = np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))
    return np.ldexp(1.0, exponents.astype(np.int32))
