"""Objectives and constraints, in the words of the problem file."""

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from bnc.errors import InputError, require_number
from bnc.model.risk import Level

RISK_MEASURES = ("var", "cvar")
BUILT_IN = (*RISK_MEASURES, "expected_loss", "share", "count")

_PERCENTAGE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*%\s*")


@dataclass(frozen=True)
class Quantity:
    """Something measured on a portfolio, or on the part of it that `where` selects."""

    of: str
    _: KW_ONLY
    confidence: float | None = None
    return_period: float | None = None
    where: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.of, str):
            raise InputError(
                f'{self.of!r} is not a quantity. Name one, such as "var" or "premium".'
            )
        if self.of.casefold() in BUILT_IN:
            object.__setattr__(self, "of", self.of.casefold())
        if self.of in RISK_MEASURES:
            Level(self.confidence, self.return_period)
        elif self.confidence is not None or self.return_period is not None:
            raise InputError(
                f"{self.of!r} has no confidence or return_period; only 'var' and 'cvar' do. "
                "Remove it, or correct the name."
            )
        if self.where is not None and not (
            isinstance(self.where, Mapping)
            and all(isinstance(key, str) and value != [] for key, value in self.where.items())
        ):
            raise InputError(
                f"where is {self.where!r}, but must give values for columns of the contracts "
                'table, such as { region = "EU" }.'
            )

    def __str__(self) -> str:
        name = {"var": "VaR", "cvar": "CVaR"}.get(self.of)
        text = f"{level_of(self)} {name}" if name else self.of
        conditions = [f"{key} = {value}" for key, value in (self.where or {}).items()]
        return f"{text} where {' and '.join(conditions)}" if conditions else text


@dataclass(frozen=True)
class Minimize(Quantity):
    """An objective, such as `Minimize("var", confidence=0.995)`.

    `of` is "var", "cvar", "expected_loss", "share", "count" or a numeric column of the
    contracts table. "var" and "cvar" take a `confidence` in (0, 1) or a `return_period`.
    """


@dataclass(frozen=True)
class Maximize(Quantity):
    """An objective, with the arguments of `Minimize`."""


@dataclass(frozen=True, kw_only=True)
class Constraint(Quantity):
    """Limits on a quantity, such as `Constraint("premium", min="50%", where={"region": "EU"})`.

    `min` and `max` are numbers, or percentages of the quantity's total over the selected
    contracts at a share of 1 each. The other arguments are those of `Minimize`.
    """

    min: float | str | None = None
    max: float | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min is None and self.max is None:
            raise InputError(f"the constraint on {self.of!r} has no limit. Give min, max or both.")
        limits_of(self, total=1.0)


def level_of(quantity: Quantity) -> Level:
    return Level(quantity.confidence, quantity.return_period)


def limits_of(constraint: Constraint, total: float) -> tuple[float, float]:
    """The constraint's min and max as numbers, infinite where there is none."""

    def resolve(limit: float | str | None, name: str, absent: float) -> float:
        if limit is None:
            return absent
        if isinstance(limit, str) and (percentage := _PERCENTAGE.fullmatch(limit)):
            return float(percentage[1]) / 100 * total
        number = require_number(limit, name, '1.2e8, or a percentage, such as "50%"')
        if number == -absent:
            raise InputError(f"{name} is {number}, which nothing can meet. Write a finite number.")
        return number

    return resolve(constraint.min, "min", -math.inf), resolve(constraint.max, "max", math.inf)
