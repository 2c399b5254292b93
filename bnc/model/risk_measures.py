"""The risk measures by name. A new one is a subclass of `ConvexRisk`, and an entry here."""

from bnc.model.measures import Risk
from bnc.model.standard_deviation import StandardDeviation
from bnc.model.tail_risks import CVaR, TailRisk, VaR

RISK_MEASURES: dict[str, type[Risk]] = {
    measure.name: measure for measure in (VaR, CVaR, StandardDeviation)
}

TAIL_RISKS = tuple(name for name, measure in RISK_MEASURES.items() if issubclass(measure, TailRisk))
"""The names of those that take a confidence level."""

RISKS_WITHOUT_TAIL = tuple(name for name in RISK_MEASURES if name not in TAIL_RISKS)
