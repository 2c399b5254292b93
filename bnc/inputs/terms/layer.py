"""One layer's terms: what they pay and charge, and how a broker would write them."""

import math
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Layer:
    """The terms of one contract, at a share of 1. An absent limit is ∞.

    Attributes:
        rates: The parts of the premium that reinstatements cost: one for all, or one for each.
        rate_factors: Likewise, what is left of each after its own brokerage, over what is left of
            the premium after its costs. 1 where the same costs apply to both.
    """

    name: str
    subject: str
    attachment: float = 0.0
    limit: float = math.inf
    franchise: float = 0.0
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    reinstatements: float = math.inf
    rates: tuple[float, ...] = (0.0,)
    rate_factors: tuple[float, ...] = (1.0,)

    @property
    def has_event_terms(self) -> bool:
        """Whether a term applies to each event."""
        return bool(self.attachment or self.franchise or math.isfinite(self.limit))

    @property
    def annual_cover(self) -> float:
        """The most that it pays in a year."""
        return min((self.reinstatements + 1) * self.limit, self.aggregate_limit)

    @property
    def has_annual_terms(self) -> bool:
        """Whether what it pays or charges for an event depends on the year's earlier ones."""
        return bool(
            self.aggregate_deductible or math.isfinite(self.annual_cover) or any(self.rates)
        )

    def paid_by(self, sums: Floats) -> Floats:
        """What it has paid once the year's events have put these `sums` into it."""
        return np.clip(sums - self.aggregate_deductible, 0.0, self.annual_cover)

    def reinstatement_premium(self, paid: Floats) -> Floats:
        """What is due once it has `paid` so much in a year, as a part of the premium.

        The last limit of the annual cover is not reinstated, so using it costs nothing.
        """
        reinstatable = max(self.annual_cover - self.limit, 0.0)
        limits_reinstated = np.clip(paid, 0.0, reinstatable) / self.limit
        rates = np.multiply(self.rates, self.rate_factors)
        if rates.size == 1:
            return rates[0] * limits_reinstated
        return np.interp(limits_reinstated, np.arange(rates.size + 1), np.cumsum([0, *rates]))

    def contradiction(self) -> str | None:
        """Why these terms cannot all hold, with the remedy. None if they can."""
        count = self.reinstatements
        is_counted = math.isfinite(count)
        for name in ("limit", "aggregate_limit"):
            if getattr(self, name) == 0:
                return (
                    f"its {name} is 0, so it would never pay. For no limit, leave the cell empty."
                )
        if is_counted and count % 1:
            return f"it has {count:g} reinstatements. Write a whole number, or leave it empty."
        if math.isinf(self.limit) and (any(self.rates) or (is_counted and count)):
            return (
                "it has reinstatements, but no limit to reinstate. Give it a limit, or remove them."
            )
        if count == 0 and any(self.rates):
            return "it has a reinstatement_rate, but 0 reinstatements. Correct one of them."
        for rates in (self.rates, self.rate_factors):
            if len(rates) not in (1, count):
                counted = f"{count:g}" if is_counted else "unlimited"
                return (
                    f"it has {len(rates)} reinstatement rates for {counted} reinstatements. Give "
                    "one rate, or one for each."
                )
        return None

    def doubt(self) -> str | None:
        """What looks unintended about these terms, if anything."""
        by_reinstatements = (self.reinstatements + 1) * self.limit
        if not by_reinstatements < self.aggregate_limit < math.inf:
            return None
        return (
            f"its reinstatements cover only {by_reinstatements:,.10g} a year, so its "
            f"aggregate_limit of {self.aggregate_limit:,.10g} is never reached. The lower applies."
        )

    def description(self) -> str:
        """The terms in a broker's words: 10m xs 5m, 1 reinstatement at 100%."""
        parts = [f"{broker_amount(self.limit)} xs {broker_amount(self.attachment)}"]
        if not self.has_event_terms:
            parts = ["all losses, with no attachment or limit"]
        if self.franchise:
            parts.append(f"franchise {broker_amount(self.franchise)}")
        if math.isfinite(self.limit):
            parts.append(self._reinstatements_in_words())
        if self.aggregate_deductible:
            parts.append(f"aggregate deductible {broker_amount(self.aggregate_deductible)}")
        if math.isfinite(self.aggregate_limit):
            parts.append(f"aggregate limit {broker_amount(self.aggregate_limit)}")
        return ", ".join(parts)

    def _reinstatements_in_words(self) -> str:
        if self.reinstatements == 0:
            return "no reinstatement"
        noun = "reinstatement" if self.reinstatements == 1 else "reinstatements"
        if math.isfinite(self.reinstatements):
            count = f"{self.reinstatements:g} "
        else:
            count = "unlimited " if math.isinf(self.aggregate_limit) else ""
        if not any(self.rates):
            return f"{count}free {noun}"
        return f"{count}{noun} at " + " and ".join(f"{100 * rate:g}%" for rate in self.rates)


def broker_amount(value: float) -> str:
    """An amount as brokers write it, with all its digits: 12.5m."""
    if math.isinf(value):
        return "unlimited"
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:,.10g}{suffix}"
    return f"{value:,.10g}"
