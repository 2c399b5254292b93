"""Confidence intervals for the risk of a fixed portfolio."""

from statistics import NormalDist

import numpy as np

from bnc.arrays import Floats
from bnc.model.measures import Risk
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Quantity


def var_interval(risk: Risk, shares: Floats, coverage: float) -> tuple[float | None, float | None]:
    """Two order statistics: the number of years above the true VaR is binomial.

    Samples of one year are not independent, so they count as one year between them, which errs
    on the wide side. Unequal weights count as Kish's effective number of years.
    """
    from scipy.stats import binom

    weights, losses = risk.scenarios.weights(), risk.exposure.losses(shares)
    years = round(1 / (weights.reshape(risk.scenarios.years, -1).sum(axis=1) ** 2).sum())
    probabilities = [(1 - coverage) / 2, (1 + coverage) / 2]
    fewest, most = binom.ppf(probabilities, years, float(risk.confidence_level.tail_probability))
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
    """The normal approximation for a CVaR or an expected loss, with a year as one draw."""
    measure, scenarios = data.measure(quantity), data.scenarios
    influence = data.exposure(quantity, scenarios).losses(shares)
    if isinstance(measure, Risk):
        if measure.tail.most_exceeding == 0:
            return None, None
        excess = np.maximum(influence - measure.tail.value_at_risk(influence), 0)
        influence = excess / float(measure.confidence_level.tail_probability)
    if scenarios.years < 2:
        return None, None
    weights = scenarios.weights()
    by_year = (weights * (influence - weights @ influence)).reshape(scenarios.years, -1).sum(axis=1)
    margin = NormalDist().inv_cdf((1 + coverage) / 2) * float(np.linalg.norm(by_year))
    return measure.value(shares) - margin, measure.value(shares) + margin
