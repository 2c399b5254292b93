"""Whether the amounts of a terms table are in one unit, and in that of the losses."""

import math
from collections.abc import Collection, Iterator

from bnc.errors import InputError
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.name_hints import is_description
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import (
    currencies_in,
    currency_code,
    distinct_currencies,
    heading_of,
    is_currency_column,
    is_former_currency_column,
)
from bnc.inputs.terms import cells
from bnc.inputs.terms.layer import broker_amount
from bnc.inputs.terms.names import LAYER_AMOUNTS
from bnc.inputs.terms.statements import Stated, Statement
from bnc.inputs.terms.terms_table import to_apply, to_ignore

_MONEY = (*LAYER_AMOUNTS, "premium")
_SHORT_NUMBER = 1000  # beside 10m, a smaller number has probably lost its m
_TINY = 1e-5  # of the largest loss: a layer this small is in percent or in millions
_SMALL = 1e-3  # likewise: if all layers are this small, they may be in thousands
_TINY_PREMIUM = 1e-5  # of the limit
_VAST = 20  # times the largest loss


def require_one_currency(
    table: Table, money: Collection[str], others: Collection[str], losses: Scenarios
) -> None:
    """Refuse layers in several currencies, or in another one than the losses.

    Args:
        money: The columns of amounts, whose names and cells may carry a currency.
        others: The columns that may name each layer's currency.
    """
    places = {currency: f"column {column!r}" for currency, column in _signs(table, money)}
    labelled = [column for column in others if _names_currencies(table, column)]
    for column in labelled:
        for text in filter(None, table.texts(column)):
            places[currency_code(text) or loosely(text).upper()] = f"column {column!r}"
    if currency := losses.origin.unit.currency:
        places.setdefault(currency, losses.source)
    currencies = distinct_currencies(places)
    if len(currencies) < 2:
        return
    found = ", ".join(f"{currency} in {places[currency]}" for currency in currencies[:4])
    remedy = f" If they have been converted, add {to_ignore(*labelled)}." if labelled else ""
    raise InputError(
        f"{table.source}: the amounts are in several currencies ({found}), and bnc does not "
        f"convert them. Convert all terms and losses to one.{remedy}"
    )


def _signs(table: Table, columns: Collection[str]) -> Iterator[tuple[str, str]]:
    for column in columns:
        if currency := heading_of(column).currency:
            yield currency, column
        for currency in currencies_in("\n".join(table.texts(column))):
            yield currency, column


def _names_currencies(table: Table, column: str) -> bool:
    texts = [text for text in table.texts(column) if not cells.states_nothing(text)]
    if not texts or any(map(cells.is_figure, texts)) or is_former_currency_column(column):
        return False
    if is_currency_column(column):
        return True
    return not is_description(column) and all(map(currency_code, texts))  # EUR is a region too


def require_one_scale(table: Table, statements: list[Statement], loss_scale: float) -> None:
    """Refuse a 5 beside a 10m, and an M beside an MM, where it may mean thousands."""
    amounts = [(row, stated) for row, terms in enumerate(statements) for stated in _money(terms)]
    suffixes = {stated.suffix for _, stated in amounts} - {""}
    if {"m", "mm"} <= suffixes:
        raise InputError(
            f"{table.source} has amounts in both M and MM, so M may mean thousands or millions. "
            "Write k for thousands and m for millions."
        )
    if not any(stated.has_unit for _, stated in amounts):
        return
    for row, stated in amounts:
        if not stated.has_unit and (stated.value < _SHORT_NUMBER or loss_scale != 1):
            raise InputError(
                f"{table.place(row, stated.column)}: {stated.value:g} has no unit, though other "
                f"amounts have one. Write it with its unit, such as {stated.value:g}m, or write "
                "all amounts in full."
            )


def judged_against_losses(
    table: Table, statements: list[Statement], largest_loss: float, confirmed: Collection[str]
) -> list[str]:
    """The warning on terms that may be in other units than the losses.

    Args:
        confirmed: The terms that the user has named a column for.

    Raises:
        InputError: If they evidently are, or are ratios.
    """
    amounts = []
    for row, statement in enumerate(statements):
        terms = [term for term in LAYER_AMOUNTS if _is_sum(statement.get(term))]
        if not terms:
            continue
        amounts += [(statement[term].value, row, term) for term in terms]
        largest, _, term = max(amounts[-len(terms) :])
        if largest < min(_TINY * largest_loss, _SHORT_NUMBER) and term not in confirmed:
            raise InputError(_too_small(table, row, term, statement[term], largest_loss))
        premium = statement.get("premium")
        if premium and 0 < premium.value <= 1 and premium.value < _TINY_PREMIUM * largest:
            _refuse_rate_on_line(table, row, premium, confirmed)
    if not amounts or not largest_loss:
        return []
    amounts.sort()
    usual, row, term = amounts[(len(amounts) - 1) // 2]
    if statements[row][term].has_unit and usual > _VAST * largest_loss:
        raise InputError(
            f"{_beside_losses(table, row, term, statements[row][term], largest_loss)} If the "
            "losses are in thousands or millions too, write the terms without a unit. If not, "
            "write them in full."
        )
    largest, row, term = amounts[-1]
    if largest < _SMALL * largest_loss and term not in confirmed:
        return [_too_small(table, row, term, statements[row][term], largest_loss)]
    return []


def _refuse_rate_on_line(
    table: Table, row: int, premium: Stated, confirmed: Collection[str]
) -> None:
    if "premium" not in confirmed:
        raise InputError(
            f"{table.place(row, premium.column)}: {premium.value:g} looks like a rate on line, and "
            "the premium is an amount. Multiply it by the limit. If it is an amount, add "
            f"{to_apply('premium', premium.column)}."
        )


def _too_small(table: Table, row: int, term: str, stated: Stated, loss: float) -> str:
    return (
        f"{_beside_losses(table, row, term, stated, loss)} Terms are amounts in the units of the "
        "losses. If they are ratios, thousands or millions, convert them. If it is right as it "
        f"is, add {to_apply(term, stated.column)}."
    )


def _beside_losses(table: Table, row: int, term: str, stated: Stated, loss: float) -> str:
    return (
        f"{table.place(row, stated.column)}: the {term} is {broker_amount(stated.value)}, and the "
        f"largest loss {broker_amount(float(f'{loss:.3g}'))}."
    )


def _money(statement: Statement) -> list[Stated]:
    return [statement[term] for term in _MONEY if _is_sum(statement.get(term))]


def _is_sum(stated: Stated | None) -> bool:
    return stated is not None and 0 < stated.value < math.inf
