"""The columns that a problem's objective and constraints refer to."""

from collections.abc import Iterable, Iterator

from bnc.model.quantities import BUILT_IN, PROFIT, Quantity

_NAMING_A_COLUMN = ("net_of", "distinct", "per", "weighted_by")


def quantities_in(parts: Iterable[object]) -> Iterator[Quantity]:
    """The quantities among an objective and constraints, with the divisor of a ratio."""
    for part in parts:
        if isinstance(part, Quantity):
            yield part
            yield from quantities_in([getattr(part, "divided_by", None)])


def contract_columns_of(quantities: Iterable[Quantity]) -> list[str]:
    """The names by which the quantities refer to columns of the contracts table."""
    names: list[str] = []
    for quantity in quantities:
        names += quantity.where or ()
        names += filter(None, (getattr(quantity, key, None) for key in _NAMING_A_COLUMN))
        name = quantity.of if isinstance(quantity.of, str) else None
        if name and name not in BUILT_IN:
            names.append(name)
        if quantity.net or (name or "").casefold() == PROFIT:
            names += ["premium", "costs"]
    return list(dict.fromkeys(names))


def event_columns_of(quantities: Iterable[Quantity]) -> list[str]:
    """The names by which the quantities refer to columns of the problem's loss table."""
    names: list[str] = []
    for quantity in (quantity for quantity in quantities if quantity.losses is None):
        names += quantity.events or ()
        names += filter(None, [getattr(quantity, "per_events", None)])
    return list(dict.fromkeys(names))
