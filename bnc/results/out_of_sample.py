"""How a portfolio does on years that it was not fitted to."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from bnc.errors import InputError, located, require_number
from bnc.formatting import aligned, amount, percentage
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.problem import (
    Problem,
    problem_data,
    require_problem,
    resolved_problem,
)
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Constraint, Maximize, Quantity
from bnc.model.risk_measures import TAIL_RISKS
from bnc.model.tail_risks import VaR
from bnc.results.evaluation import share_vector
from bnc.results.intervals import interval_in_words, mean_interval, var_interval

logger = logging.getLogger(__name__)

_USUAL_CONFIDENCE = 0.995


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One figure of a portfolio, on the years that it was fitted to and on the test years.

    Attributes:
        name: Such as "99.5% VaR".
        in_sample: On the fitted years. Like the other figures, it is in units of loss.
        out_of_sample: On the test years.
        low: The lower end of the interval for the true figure. None if the years are too few.
        high: The upper end, likewise.
        min: The problem's lower limit on this figure, if it has one.
        max: Its upper limit, likewise.
    """

    name: str
    in_sample: float
    out_of_sample: float
    low: float | None
    high: float | None
    min: float | None = None
    max: float | None = None

    def interval(self) -> str:
        """The interval in words."""
        return interval_in_words(self.low, self.high)

    def verdict(self) -> str:
        """Whether the figure keeps its limit on the test years, in words."""
        if self.max is not None and self.out_of_sample > self.max:
            return f"above its max of {amount(self.max)}"
        if self.min is not None and self.out_of_sample < self.min:
            return f"below its min of {amount(self.min)}"
        return "" if self.min is None and self.max is None else "within its limit"


@dataclass(frozen=True, kw_only=True)
class OutOfSample:
    """How a portfolio does on other years, as `bnc.out_of_sample` returns it.

    Attributes:
        figures: The VaR first, and then the objective and the limits that depend on losses.
        coverage: The probability that an interval holds the true figure.
        warnings: What the user should know; also logged.
        losses: The test years.
    """

    figures: tuple[Comparison, ...]
    coverage: float
    warnings: tuple[str, ...]
    losses: Scenarios = field(compare=False)

    def summary(self) -> str:
        """The figures as text for people."""
        heading = ("Figure", "In sample", "Out of sample", f"{percentage(self.coverage)} interval")
        rows = [
            (f.name, amount(f.in_sample), amount(f.out_of_sample), f.interval(), f.verdict())
            for f in self.figures
        ]
        table = aligned([(*heading, ""), *rows], "<>>><")
        return f"Out of sample: {self.losses.description()}\n{table}"

    def to_dict(self) -> dict[str, Any]:
        """What `bnc solve --json` prints as `out_of_sample`."""
        return {
            "source": self.losses.source,
            "scenarios": len(self.losses),
            "coverage": self.coverage,
            "figures": [asdict(figure) for figure in self.figures],
            "warnings": list(self.warnings),
        }


def out_of_sample(
    problem: Problem, shares: Any, losses: Any, *, coverage: float = 0.95
) -> OutOfSample:
    """The VaR of `shares` on other years, with a confidence interval, beside the fitted one.

    Args:
        problem: The one that the shares were fitted to.
        shares: Such as `result.shares`, in any form that `evaluate` takes.
        losses: From `hold_out` or `read_losses`, or a table, for the same contracts.
        coverage: The probability that an interval holds the true figure, in (0, 1).

    Returns:
        The VaR, the objective and each limit on losses, in and out of sample, in units of loss.
    """
    if not 0 < require_number(coverage, "coverage", 0.95) < 1:
        raise InputError(f"coverage is {coverage}, but must lie between 0 and 1, such as 0.95.")
    data = problem_data(require_problem(problem))
    other = data_on(problem, losses)
    vector = share_vector(shares, data.scenarios)
    figures = []
    warnings = list(other.scenarios.warnings)
    for quantity, least, most in _figures_of_losses(problem):
        measure = other.measure(quantity)
        if isinstance(measure, VaR):
            test_losses = measure.exposure.losses(vector)
            level = measure.confidence_level
            low, high = var_interval(test_losses, measure.scenarios, level, coverage)
        else:
            low, high = mean_interval(other, quantity, vector, coverage)
        if high is None:
            warnings.append(
                f"{other.scenarios.years:,} years are too few to bound the out-of-sample "
                f"{quantity} from above. Test on more years."
            )
        figures.append(
            Comparison(
                name=str(quantity),
                in_sample=data.measure(quantity).value(vector) + 0.0,
                out_of_sample=measure.value(vector) + 0.0,
                low=low,
                high=high,
                min=least if np.isfinite(least) else None,
                max=most if np.isfinite(most) else None,
            )
        )
    for warning in warnings:
        logger.warning(warning)
    return OutOfSample(
        figures=tuple(figures), coverage=coverage, warnings=tuple(warnings), losses=other.scenarios
    )


def data_on(problem: Problem, losses: Any) -> ProblemData:
    """The problem's contracts on other losses, checked to serve every figure."""
    data = problem_data(problem)
    with located("the out-of-sample losses"):
        other = replace(data, scenarios=data.other_scenarios(losses))
        for quantity, _, _ in _figures_of_losses(problem):
            other.measure(quantity)
    return other


def headline_var(problem: Problem) -> Quantity:
    """The VaR of all events at the problem's first level of risk, or else at the usual one."""
    risks = [use[0] for use in _uses_of_losses(problem) if use[0].of in TAIL_RISKS]
    if not risks:
        return Quantity("var", confidence=_USUAL_CONFIDENCE)
    first = min(risks, key=lambda risk: bool(risk.events))
    settings = ("confidence", "return_period", "basis", "where", "net_of", "net")
    return Quantity("var", **{name: getattr(first, name) for name in settings})


def _uses_of_losses(problem: Problem) -> Iterator[tuple[Quantity, float, float]]:
    """The objective and the limits that depend on the problem's losses, with min and max."""
    objectives: list[Quantity] = [problem.objective]
    if isinstance(ratio := problem.objective, Maximize) and ratio.divided_by:
        objectives = [ratio.divided_by, replace(ratio, divided_by=None)]
    uses = [(quantity, -np.inf, np.inf) for quantity in objectives]
    for number, constraint in enumerate(problem.constraints, start=1):
        if isinstance(constraint, Constraint):
            limits = (limit for limit in resolved_problem(problem).limits if limit.number == number)
            parts = zip(problem_data(problem).parts(constraint), limits, strict=True)
            uses += [(part, limit.least, limit.most) for part, limit in parts]
    return (use for use in uses if problem_data(problem).depends_on_losses(use[0]))


def _figures_of_losses(problem: Problem) -> list[tuple[Quantity, float, float]]:
    headline = headline_var(problem)
    uses = list(_uses_of_losses(problem))
    first = next((use for use in uses if str(use[0]) == str(headline)), (headline, -np.inf, np.inf))
    return [first, *(use for use in uses if use is not first)]
