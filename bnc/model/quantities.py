"""Objectives and constraints, in the words of the problem file."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from bnc.errors import InputError, listing, located, nearest, require_number, suggestion
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.read_settings import require_choice
from bnc.inputs.tables.scenarios import BASES
from bnc.model.exposure import UserFunction, name_of
from bnc.model.risk import ConfidenceLevel
from bnc.model.risk_measures import RISK_MEASURES, RISKS_WITHOUT_TAIL, TAIL_RISKS

OF_LOSSES = (*RISK_MEASURES, "expected_loss")
BUILT_IN = (*TAIL_RISKS, "expected_loss", "share", "count")
CVAR_SYNONYMS = ("tvar", "es", "expectedshortfall")
RETURN = "return"
"""Minus the expected loss, unless the contracts table has a column of this name."""
PROFIT = "profit"
DISTANCES = ("turnover", "gross_share")
REPLACED_BY_A_COLUMN = (RETURN, PROFIT, *DISTANCES, *RISKS_WITHOUT_TAIL)
"""The quantities that a column of the contracts table with the same name replaces."""

QUANTITY_KEYS = (
    "confidence", "return_period", "basis", "where", "events", "net", "net_of", "distinct",
    "weighted_by",
)  # fmt: skip

_ONLY_FOR = {
    "confidence": TAIL_RISKS,
    "return_period": TAIL_RISKS,
    "basis": TAIL_RISKS,
    "net_of": OF_LOSSES,
    "net": OF_LOSSES,
    "events": OF_LOSSES,
    "per_events": OF_LOSSES,
    "weighted_by": DISTANCES,
    "losses": OF_LOSSES,
    "distinct": ("count",),
}
_PERCENTAGE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*%\s*")


@dataclass(frozen=True)
class Quantity:
    """Something measured on a portfolio, or on the part of it that `where` selects."""

    of: str | UserFunction
    _: KW_ONLY
    confidence: float | None = None
    return_period: float | None = None
    basis: str | None = None
    where: Mapping[str, Any] | None = None
    net_of: str | None = None
    distinct: str | None = None
    events: Mapping[str, Any] | None = None
    net: bool = False
    weighted_by: str | None = None
    losses: Any = field(default=None, repr=False, compare=False)
    probabilities: Any = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.of, str) and self.of.casefold() in BUILT_IN:
            object.__setattr__(self, "of", self.of.casefold())
        # Without a confidence, such a name may be a column of the contracts table.
        is_in_tail = self.confidence is not None or self.return_period is not None
        if isinstance(self.of, str) and is_in_tail and squeezed(self.of) in CVAR_SYNONYMS:
            object.__setattr__(self, "of", "cvar")
        if not isinstance(self.of, str) and not (callable(self.of) and type(self) is Minimize):
            raise InputError(
                f'{self.of!r} is not a quantity. Name one, such as "var" or "premium".'
            )
        if self.of in TAIL_RISKS:
            ConfidenceLevel(self.confidence, self.return_period)
        require_choice(self.basis, "basis", BASES)
        for key, owners in _ONLY_FOR.items():
            if _is_given(self, key) and self.of not in owners:
                if self.of not in BUILT_IN and (meant := nearest(self.of, owners)):
                    raise InputError(
                        f"{self.of!r} is not a quantity that takes {key}. Did you mean {meant!r}?"
                    )
                raise InputError(
                    f"{self.of!r} has no {key}, which is only for {listing(owners)}. "
                    "Remove it, or correct the name."
                )
        if not isinstance(self.net, bool) or (self.net and self.net_of):
            raise InputError("net must be true or false, and does not go with net_of.")
        for key in ("net_of", "distinct", "per", "weighted_by"):
            if not isinstance(column := getattr(self, key, None), str | None):
                raise InputError(f"{key} is {column!r}, but must name a column of the contracts.")
        if self.probabilities is not None and self.losses is None:
            raise InputError(
                "probabilities go with `losses`. Give both, or give them to the problem."
            )
        if self.events is not None and not _is_selection(self.events):
            raise InputError(
                f"events is {self.events!r}, but must give values for columns of the loss table, "
                'such as { peril = "wind" }.'
            )
        if self.where is not None and not (isinstance(self.of, str) and _is_selection(self.where)):
            raise InputError(
                f"where is {self.where!r}, but must give values for columns of the contracts "
                'table, such as { region = "EU" }.'
            )

    def __str__(self) -> str:
        if not isinstance(self.of, str):
            return name_of(self.of)
        label = RISK_MEASURES[self.of].label if self.of in TAIL_RISKS else self.of
        basis = " occurrence" if self.basis == "occurrence" else ""
        name = f"{'net ' * self.net}{label}"
        words = [f"{confidence_level_of(self)}{basis} {name}" if self.of in TAIL_RISKS else name]
        if self.weighted_by:
            words.append(f"weighted by {self.weighted_by}")
        if self.events:
            words.append("of events with " + " and ".join(map(_condition, self.events.items())))
        if self.distinct:
            words.append(f"of distinct {self.distinct}")
        if self.net_of:
            words.append(f"net of {self.net_of}")
        if self.where:
            words.append("where " + " and ".join(map(_condition, self.where.items())))
        return " ".join(words)


def _is_given(quantity: Quantity, key: str) -> bool:
    given = getattr(quantity, key, None)
    return given is not None and given is not False


def keys_of_losses(quantity: Quantity) -> list[str]:
    """The keys that it gives, of those that only a quantity of the losses takes."""
    keys = (key for key, owners in _ONLY_FOR.items() if owners is OF_LOSSES)
    return [key for key in keys if _is_given(quantity, key)]


def require_kept_small(quantity: Quantity) -> None:
    """Refuse what would ask for more of a quantity that is convex in the shares."""
    if isinstance(quantity, Maximize) or _is_given(quantity, "min"):
        raise InputError(f"{quantity.of!r} can only be kept small. Minimize it, or give it a max.")
    if _is_given(quantity, "if_used"):
        raise InputError(f"if_used is not for {quantity.of!r}. Remove it.")


def _is_selection(given: Any) -> bool:
    return isinstance(given, Mapping) and all(
        isinstance(key, str) and value != [] for key, value in given.items()
    )


def _condition(item: tuple[str, Any]) -> str:
    key, wanted = item
    values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
    return f"{key} = {' or '.join(map(str, values))}"


@dataclass(frozen=True)
class Minimize(Quantity):
    """An objective to minimise, such as `Minimize("var", confidence=0.995)`.

    Args:
        of: "var", "cvar" (also "tvar" or "es"), "expected_loss", "return" (minus the expected
            loss), "profit" (minus the expected net loss), "share", "count", "turnover"
            (Σ |share − current_share|), "gross_share" (Σ |share|) or a numeric column of the
            contracts table. For the methods
            `dc`, `outer` and `convex`, it may be a convex function:
            (contracts,) shares → (value, (contracts,) subgradient).
        confidence: In (0, 1). "var" and "cvar" take this or a `return_period`.
        return_period: In years, above 1.
        basis: For "var" and "cvar". "aggregate" (AEP, the default) sums a year's events, and
            "occurrence" (OEP) takes the portfolio's largest loss from one event.
        where: Column → value, or list of values. Only matching contracts count.
        net_of: A column, such as "premium", that is subtracted from every scenario's losses.
        net: Subtract the premium and any reinstatement premium, less costs.
        events: Column of the loss table → value, or list of values. Only matching rows count.
        weighted_by: For "turnover" and "gross_share", a column of weights, such as "premium".
        distinct: For "count", a column: count its values in use, and not the contracts.
        losses: Scenarios of its own, in place of the problem's.
        probabilities: Of those scenarios. By default all are equal.
    """


@dataclass(frozen=True, kw_only=True)
class Maximize(Quantity):
    """An objective to maximise, such as `Maximize("premium")`.

    Args:
        divided_by: A quantity that is above 0 in every portfolio, for a ratio such as the return
            on capital: `{"of": "var", "return_period": 200, "net": True}`.

    The other arguments are those of `Minimize`.
    """

    divided_by: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.of in TAIL_RISKS:
            raise InputError(f"{self.of!r} is a loss, and cannot be maximized. Minimize it.")
        if self.divided_by is not None:
            with located("divided_by"):
                object.__setattr__(self, "divided_by", _divisor(self.divided_by))

    def __str__(self) -> str:
        return super().__str__() + (f" / {self.divided_by}" if self.divided_by else "")


def _divisor(given: Any) -> Minimize:
    if isinstance(given, Minimize) and isinstance(given.of, str):
        return given
    settings = {"of": given} if isinstance(given, str) else given
    if not isinstance(settings, Mapping) or not isinstance(settings.get("of"), str):
        raise InputError('write it like { of = "var", return_period = 200, net = true }.')
    if unknown := [key for key in settings if key not in ("of", *QUANTITY_KEYS)]:
        raise InputError(f"unknown key {unknown[0]!r}. {suggestion(unknown[0], QUANTITY_KEYS)}")
    return Minimize(**settings)


@dataclass(frozen=True, kw_only=True)
class Constraint(Quantity):
    """Limits on a quantity, such as `Constraint("premium", min="50%", where={"region": "EU"})`.

    Args:
        min: A number in the quantity's units, or a percentage of the quantity at a share of 1 in
            every selected contract. For "turnover", a percentage is of the book in force.
        max: Likewise. "var" and "cvar" take only a max.
        per: A column. The limits hold for each of its values apart.
        per_events: A column of the loss table. They hold for the rows of each of its values apart.
        if_used: The limits hold only if one of the selected contracts is written.

    The other arguments are those of `Minimize`.
    """

    min: float | str | None = None
    max: float | str | None = None
    per: str | None = None
    if_used: bool = False
    per_events: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min is None and self.max is None:
            raise InputError(f"the constraint on {self.of!r} has no limit. Give min, max or both.")
        if self.of in TAIL_RISKS and self.min is not None:
            raise InputError(f"{self.of!r} is a loss, and takes no min. Give it a max.")
        if not isinstance(self.if_used, bool) or (self.if_used and self.of in TAIL_RISKS):
            raise InputError("if_used must be true or false, and is not for 'var' or 'cvar'.")
        if not isinstance(self.per_events, str | None):
            raise InputError(f"per_events is {self.per_events!r}, but must name a column.")
        limits_of(self, total=lambda: 1.0)


def confidence_level_of(quantity: Quantity) -> ConfidenceLevel:
    """Where in the tail a VaR or CVaR sits."""
    return ConfidenceLevel(quantity.confidence, quantity.return_period)


def limits_of(constraint: Constraint, total: Callable[[], float]) -> tuple[float, float]:
    """The constraint's min and max as numbers, infinite where there is none."""

    def resolve(limit: float | str | None, name: str, absent: float) -> float:
        if limit is None:
            return absent
        if isinstance(limit, str) and (percentage := _PERCENTAGE.fullmatch(limit)):
            return float(percentage[1]) / 100 * total()
        number = require_number(limit, name, '1.2e8, or a percentage, such as "50%"')
        if number == -absent:
            raise InputError(f"{name} is {number}, which nothing can meet. Write a finite number.")
        return number

    return resolve(constraint.min, "min", -math.inf), resolve(constraint.max, "max", math.inf)
