"""The ways to fit a portfolio. Each puts a stand-in in the place of every VaR and CVaR."""

from dataclasses import dataclass, replace

from bnc.arrays import Floats
from bnc.heuristics.smoothed_risk import Scale, SmoothedRisk
from bnc.model.measures import Risk
from bnc.model.named_risks import risks_of
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.risk import ConfidenceLevel
from bnc.model.tail_risks import TailRisk, VaR

# The noise's deviation, as a part of `Scale.bandwidth`.
_SMOOTHING = 0.3
_OTHER_SMOOTHINGS = {"lightly": 0.15, "strongly": 0.5}
_WIDENINGS = (1, 2, 4, 8)  # times the tail
_WIDENINGS_UNDER_LIMITS = (1, 4)  # fewer, as limits take several corrections each
_CVAR_SMOOTHING = 0.1  # under limits, which exact cuts can take fifty times as long to meet
_WIDEST_TAIL = 0.5  # as a probability
_NARROWING = 0.7  # times the tail


@dataclass(frozen=True)
class Strategy:
    """How one candidate is fitted. With neither smoothing nor widening, it fits the risks as is."""

    name: str
    smoothing: float = 0.0
    widening: float = 0.0  # of each risk's tail
    as_cvar: bool = False  # whether each widened risk becomes a CVaR
    tightens: bool = True  # its limits, until they hold on new years

    @property
    def is_plain(self) -> bool:
        """Whether each risk is its own stand-in."""
        return not (self.smoothing or self.widening)

    def widened(self, risk: Risk) -> Risk:
        """The risk with the tail and the measure that this strategy fits."""
        if not self.widening:
            return risk
        assert isinstance(risk, TailRisk)
        level = ConfidenceLevel(1 - self.widening * float(risk.confidence_level.tail_probability))
        return replace(risk.as_cvar() if self.as_cvar else risk, confidence_level=level)

    def stand_in(self, risk: Risk, scale: Scale, losses: Floats) -> float:
        """What this strategy takes for the risk of (m,) scenario losses."""
        if not self.smoothing:
            return self.widened(risk).of_losses(losses)
        return SmoothedRisk(self.widened(risk), self.smoothing * scale.bandwidth)(losses)[0]


def strategies_for(resolved: ResolvedProblem) -> list[Strategy]:
    """List the strategies: the problem as stated, then the default, then the others."""
    risks = risks_of(resolved)
    word = "VaR" if any(isinstance(named.risk, VaR) for named in risks) else "CVaR"
    has_limits = risks[-1].limit is not None
    tail_risks = [named.risk for named in risks if isinstance(named.risk, TailRisk)]
    widest = max(risk.confidence_level.tail_probability for risk in tail_risks)
    strategies = [
        Strategy("as stated" if has_limits else f"least {word}", tightens=False),
        Strategy(f"smoothed {word}", smoothing=_SMOOTHING),
    ]
    if has_limits:
        strategies.append(Strategy("tightened limits"))
    if has_limits and word == "VaR":
        # A lower limit does not help where the losses jump just beyond it. A narrower tail does.
        name = f"smoothed VaR, {_NARROWING} times the tail"
        strategies.append(Strategy(name, smoothing=_SMOOTHING, widening=_NARROWING))
    for how, smoothing in _OTHER_SMOOTHINGS.items():
        strategies.append(Strategy(f"{how} smoothed {word}", smoothing=smoothing))
    widenings = _WIDENINGS_UNDER_LIMITS if has_limits else _WIDENINGS
    for widening in widenings:
        is_as_stated = widening == 1 and word == "CVaR"
        if widening * widest <= _WIDEST_TAIL and not is_as_stated:
            strategies.append(_cvar_strategy(widening, has_limits))
    return strategies


def _cvar_strategy(widening: int, has_limits: bool) -> Strategy:
    name = "CVaR" if has_limits else "least CVaR"
    if widening > 1:
        name += f", {widening} times the tail"
    smoothing = _CVAR_SMOOTHING if has_limits else 0.0
    return Strategy(name, smoothing=smoothing, widening=widening, as_cvar=True)
