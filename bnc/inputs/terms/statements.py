"""What the cells of a terms table state for each layer, as numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.table import LARGEST_NUMBER, Table
from bnc.inputs.tables.units import heading_of
from bnc.inputs.tables.written_numbers import is_dash, readings
from bnc.inputs.terms import cells
from bnc.inputs.terms.cells import Amount
from bnc.inputs.terms.names import Vendor, rate_in_name, vendor_of
from bnc.inputs.terms.terms_table import to_ignore

_LIMITS = ("limit", "aggregate_limit", "exhaustion")
_OPTIONAL = ("franchise", "aggregate_deductible", "aggregate_limit")
_BELOW = {"layer": "attachment", "limit": "attachment", "aggregate_limit": "aggregate_deductible"}


class Stated(NamedTuple):
    """One term of one layer, with where it stands."""

    value: Any  # a number, or a tuple of rates
    column: str
    suffix: str = ""  # of an amount such as 5m

    @property
    def has_unit(self) -> bool:
        """Whether the cell or its heading says that the amount is in thousands or millions."""
        return bool(self.suffix) or heading_of(self.column).scale != 1


Statement = dict[str, Stated]
"""Term → what the table says of it for one layer. An empty cell says nothing."""


def statements_of(table: Table, applied: dict[str, str], loss_scale: float) -> list[Statement]:
    """A statement for each row, from the columns that are `applied` as terms.

    Amounts that have a unit are converted to that of the losses: `loss_scale` is 1e6 for millions.
    """
    statements: list[Statement] = [{} for _ in range(len(table.frame))]
    vendor = vendor_of(table)
    for name, term in applied.items():
        column = _Column(table, name, term, vendor, loss_scale)
        for row, statement in enumerate(statements):
            for stated_term, stated in column.stated_in(row):
                _add(table, row, statement, stated_term, stated)
    for row, statement in enumerate(statements):
        if top := statement.pop("exhaustion", None):
            _add(table, row, statement, "limit", _limit_up_to(table, row, statement, top))
    return statements


def _add(table: Table, row: int, statement: Statement, term: str, stated: Stated) -> None:
    earlier = statement.setdefault(term, stated)
    if earlier is stated:
        return
    if term == "costs":  # a brokerage and a commission are two costs, even if they are equal
        if not (earlier.value and stated.value):
            statement[term] = earlier if earlier.value else stated
            return
        remedy = "Add them up in a column 'costs'"
    elif _agree(earlier.value, stated.value):
        return
    else:
        remedy = "They differ, so correct one"
    raise InputError(
        f"{table.place(row)}: the columns {earlier.column!r} and {stated.column!r} each give the "
        f"{term}. {remedy}, or for the one that is no term add "
        f"{to_ignore('NAME')}."
    )


def _agree(first: Any, second: Any) -> bool:
    sizes = {np.size(first), np.size(second)} - {1}
    return len(sizes) < 2 and bool(np.allclose(first, second, rtol=1e-9, atol=0))


def _limit_up_to(table: Table, row: int, statement: Statement, top: Stated) -> Stated:
    attachment = statement["attachment"].value if "attachment" in statement else 0.0
    if top.value <= attachment:
        raise InputError(
            f"{table.place(row, top.column)}: the layer would be exhausted at or below its "
            f"attachment. Correct it, or if it is no term add {to_ignore(top.column)}."
        )
    return top._replace(value=top.value - attachment)


@dataclass(frozen=True, eq=False)
class _Column:
    """A column that is applied as a term, which reads its own cells."""

    table: Table
    name: str
    term: str
    vendor: Vendor | None
    loss_scale: float

    @cached_property
    def texts(self) -> list[str]:
        return self.table.texts(self.name)

    @cached_property
    def numbers(self) -> Floats:
        return self.table.numbers_or_nan(self.name)

    @cached_property
    def has_own_name(self) -> bool:
        return self.term != "exhaustion" and self.table.find(self.term) == self.name

    def stated_in(self, row: int) -> Iterator[tuple[str, Stated]]:
        """Each term that the row's cell states: 10m xs 5m states two."""
        if not self.texts[row]:
            return
        if self.term == "reinstatements" or (
            self.term == "reinstatement_rate" and "@" in self.texts[row]
        ):
            yield from self._reinstatements(row)
        elif self.term in ("reinstatement_rate", "reinstatement_brokerage", "costs"):
            yield from self._rates(row)
        else:
            yield from self._amounts(row)

    def _amounts(self, row: int) -> Iterator[tuple[str, Stated]]:
        text = self.texts[row]
        layer = cells.layer_in(text, self.table.decimal) if self.term in _BELOW else None
        if layer:
            limit = "limit" if self.term == "layer" else self.term
            yield limit, self._money(row, layer[0])
            yield _BELOW[self.term], self._money(row, layer[1])
        elif self.term == "layer":
            raise self._fault(row, f"{text!r} is not a layer. Write it like 10m xs 5m.")
        elif amount := self._amount(row):
            yield self.term, self._money(row, amount)

    def _amount(self, row: int) -> Amount | None:
        """None for a premium that is left to be refused once it is needed."""
        text = self.texts[row]
        is_limit = self.term in _LIMITS
        if "%" in text or heading_of(self.name).is_percent:
            raise self._fault(
                row,
                f"{text!r} is a percentage, and the {self.term} is an amount. Write the amount, in "
                "the units of the losses.",
            )
        if is_limit and is_dash(text):
            raise self._fault(row, "the dash may mean 0 or none. Write a number, or 'unlimited'.")
        if self._is_absent(row):
            return Amount(math.inf if is_limit else 0.0)
        if abs(self.numbers[row]) < LARGEST_NUMBER:
            return Amount(float(self.numbers[row]))
        amount = cells.amount_in(text, self.table.decimal)
        if amount and abs(amount.value) < LARGEST_NUMBER:
            return amount
        if self.term == "premium" and self.has_own_name:
            return None
        raise self._unreadable(row, "an amount. Write one like 5000000 or 5m")

    def _is_absent(self, row: int) -> bool:
        """Whether the cell says that the layer has no such term."""
        word = self.texts[row].casefold()
        if self.term in _OPTIONAL and word in (*cells.NOTHING, *cells.NOT_APPLICABLE):
            return True
        if self.term not in _LIMITS:
            return word in cells.NOTHING
        is_vendors = self.vendor in (Vendor.OED, Vendor.RMS) and not self.has_own_name
        return (is_vendors and self.numbers[row] == 0) or word in (*cells.UNLIMITED, "none")

    def _money(self, row: int, amount: Amount) -> Stated:
        if amount.value < 0 and self.term != "premium":
            raise self._fault(row, f"{self.texts[row]} is negative. Write 0 or more.")
        value = amount.value
        scale = heading_of(self.name).scale
        if amount.suffix:
            value = cells.scaled(value, 1 / self.loss_scale)
        elif scale != 1:
            value = cells.scaled(value, scale / self.loss_scale)
        return Stated(value, self.name, amount.suffix)

    def _reinstatements(self, row: int) -> Iterator[tuple[str, Stated]]:
        found = self._counted_reinstatements(row)
        if found is None or max(found.rates or (0,)) > cells.LARGEST_RATE:
            raise self._fault(
                row,
                f"{self.texts[row]!r} is not a number of reinstatements. Write it like 1, Nil, "
                "unlimited, 2 free or 1@100%.",
            )
        rate = rate_in_name(self.name)
        if rate is not None and found.rates is None and found.number:
            found = found._replace(rates=(rate,))
        terms = ("reinstatements", "reinstatement_rate", "reinstatement_brokerage")
        for term, value in zip(terms, found, strict=True):
            if value is not None:
                yield term, Stated(value, self.name)

    def _counted_reinstatements(self, row: int) -> cells.Reinstatements | None:
        text = self.texts[row]
        if is_dash(text):
            raise self._fault(row, "the dash may mean 0 or none. Write a number, or 'unlimited'.")
        if self.numbers[row] >= 0 and "%" not in text:
            return cells.Reinstatements(float(self.numbers[row]))
        has_pairs = self.vendor is Vendor.ANALYZE_RE or "|" in text
        return cells.reinstatements_in(text) or (
            cells.reinstatement_pairs_in(text) if has_pairs else None
        )

    def _rates(self, row: int) -> Iterator[tuple[str, Stated]]:
        text = self.texts[row]
        if text.casefold() in cells.NOT_APPLICABLE and self.term != "costs":
            return
        rates = self._written_rates[row]
        if rates and self._is_in_percent and "%" not in text:
            rates = tuple(rate / 100 for rate in rates)
        is_valid = rates is not None and max(rates) <= self._largest_rate
        if rates and is_valid and self.term != "costs":
            yield self.term, Stated(rates, self.name)
        elif rates and is_valid and len(rates) == 1:
            yield self.term, Stated(rates[0], self.name)
        elif self.term == "reinstatement_rate":
            raise self._fault(
                row,
                f"{text!r} is not a rate. Write 1 or 100% for the whole premium, or a rate for "
                "each reinstatement, such as 100%;50%.",
            )
        elif not (self.term == "costs" and self.has_own_name):  # which is refused once needed
            raise self._fault(row, f"{text!r} is not a part of the premium. Write 0.1 or 10%.")

    @property
    def _largest_rate(self) -> float:
        return cells.LARGEST_RATE if self.term == "reinstatement_rate" else 1.0

    @cached_property
    def _written_rates(self) -> list[tuple[float, ...] | None]:
        found = []
        for row, cell in enumerate(self.table.frame[self.name].tolist()):
            if isinstance(cell, list | tuple | np.ndarray):
                found.append(cells.rates_in(";".join(map(str, cell)) or "0", "."))
            elif self.numbers[row] >= 0:
                found.append((float(self.numbers[row]),))
            else:
                found.append(cells.rates_in(self.texts[row], self.table.decimal or "."))
        return found

    @cached_property
    def _is_in_percent(self) -> bool:
        """A heading such as "Costs (%)" also stands over 0.1, which a spreadsheet shows as 10%."""
        if self.vendor is Vendor.RMS and squeezed(self.name) == "reinstcharge":
            return True
        may_be = heading_of(self.name).is_percent or self.vendor is Vendor.RMS
        largest = max((max(rates) for rates in self._written_rates if rates), default=0.0)
        return may_be and largest >= self._largest_rate

    def _unreadable(self, row: int, wanted: str) -> InputError:
        text = self.texts[row]
        if readings(text) or Table.is_missing(text):
            self.table.rows([row]).numbers(self.name)  # says what is wrong with the number
        return self._fault(row, f"{text!r} is not {wanted}.")

    def _fault(self, row: int, fault: str) -> InputError:
        if not self.has_own_name:
            fault += f" If the column is not the {self.term}, add {to_ignore(self.name)}."
        return InputError(f"{self.table.place(row, self.name)}: {fault}")
