"""Confidence intervals for the risk of a fixed portfolio."""

from statistics import NormalDist

import numpy as np

from bnc.arrays import Floats
from bnc.formatting import amount
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.measures import Risk
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Quantity
from bnc.model.risk import ConfidenceLevel, standard_error_of_mean


def var_interval(
    losses: Floats,
    scenarios: Scenarios,
    confidence_level: ConfidenceLevel,
    coverage: float,
    years: int | None = None,
) -> tuple[float | None, float | None]:
    """The ends of a confidence interval for the VaR, or None where too few years reach one.

    They are two order statistics, as the number of years above the true VaR is binomial. `years`
    is how many independent ones the scenarios are worth. By default the samples of one year count
    as one year between them, which errs on the wide side, and unequal weights count as Kish's
    effective number of years.
    """
    from scipy.stats import binom

    weights = scenarios.weights()
    years = years or round(1 / (weights.reshape(scenarios.years, -1).sum(axis=1) ** 2).sum())
    probabilities = [(1 - coverage) / 2, (1 + coverage) / 2]
    fewest, most = binom.ppf(probabilities, years, float(confidence_level.tail_probability))
    order = np.argsort(-losses)
    above = np.cumsum(weights[order]) * years  # years at or above each loss

    def loss_at(rank: float) -> float:
        return float(losses[order[min(int(np.searchsorted(above, rank)), order.size - 1)]]) + 0.0

    slack = 1e-4  # of a year, for the rounding in `above`
    low = loss_at(most + 1 - slack) if most < years else None
    return low, loss_at(fewest - 1 + slack) if fewest >= 1 else None


def mean_interval(
    data: ProblemData, quantity: Quantity, shares: Floats, coverage: float
) -> tuple[float | None, float | None]:
    """The ends of a normal confidence interval for a convex risk, an expected loss or a return.

    Both are None if there are too few years.
    """
    measure = data.measure(quantity)
    if isinstance(measure, Risk):
        error = measure.standard_error(shares)
    else:
        losses = data.exposure(quantity, data.scenarios).losses(shares)
        error = standard_error_of_mean(losses, data.scenarios)
    if error is None:
        return None, None
    margin = NormalDist().inv_cdf((1 + coverage) / 2) * error
    return measure.value(shares) - margin, measure.value(shares) + margin


def interval_in_words(low: float | None, high: float | None) -> str:
    """An interval whose ends may be missing for lack of years."""
    if low is None:
        return "too few years" if high is None else f"at most {amount(high)}"
    return f"at least {amount(low)}" if high is None else f"{amount(low)} to {amount(high)}"
