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
# limits take several rounds each
_WIDENINGS = (1, 2, 4, 8)
_WIDENINGS_UNDER_LIMITS = (1, 4)
_CVAR_SMOOTHING = 0.1  # under limits, which exact cuts can take fifty times as long to meet
_WIDEST_TAIL = 0.5
_NARROWING = 0.7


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
        return not (self.smoothing or self.widening)

    def widened(self, risk: Risk) -> Risk:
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
    """The problem as stated, then the default, then the others."""
    risks = risks_of(resolved)
    word = "VaR" if any(isinstance(named.risk, VaR) for named in risks) else "CVaR"
    has_limits = risks[-1].limit is not None
    stated = "as stated" if has_limits else f"least {word}"
    tail_risks = [named.risk for named in risks if isinstance(named.risk, TailRisk)]
    widest = max(risk.confidence_level.tail_probability for risk in tail_risks)
    cvar, of_cvars = ("CVaR", _CVAR_SMOOTHING) if has_limits else ("least CVaR", 0.0)
    # A lower limit does not help a portfolio that stands next to a cliff. A narrower tail does.
    further_out = Strategy(f"smoothed VaR, {_NARROWING} times the tail", _SMOOTHING, _NARROWING)
    return [
        Strategy(stated, tightens=False),
        Strategy(f"smoothed {word}", smoothing=_SMOOTHING),
        *([Strategy("tightened limits")] if has_limits else []),
        *([further_out] if has_limits and word == "VaR" else []),
        *(Strategy(f"{how} smoothed {word}", smoothing=s) for how, s in _OTHER_SMOOTHINGS.items()),
        *(
            Strategy(
                cvar + f", {times} times the tail" * (times > 1), of_cvars, times, as_cvar=True
            )
            for times in (_WIDENINGS_UNDER_LIMITS if has_limits else _WIDENINGS)
            if times * widest <= _WIDEST_TAIL and (times > 1 or word == "VaR")
        ),
    ]
