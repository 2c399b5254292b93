"""Whether the amounts of a terms table are in one unit, and in that of the losses."""

import math
from collections.abc import Collection, Iterator

from bnc.data.column_names import loosely
from bnc.data.scenarios import Scenarios
from bnc.data.table import Table
from bnc.data.units import (
    currencies_in,
    currency_code,
    distinct_currencies,
    heading_of,
    is_currency_column,
    is_former_currency_column,
)
from bnc.errors import InputError
from bnc.events.terms import cells
from bnc.events.terms.layer import broker_amount
from bnc.events.terms.names import LAYER_AMOUNTS
from bnc.events.terms.statements import Stated, Statement
from bnc.events.terms.terms_table import to_apply, to_ignore

_MONEY = (*LAYER_AMOUNTS, "premium")
_SHORT_NUMBER = 1000  # beside 10m, a smaller number has probably lost its m
_TINY = 1e-5  # of the largest loss: a layer this small is in percent or in millions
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
    if losses.origin.currency:
        places.setdefault(losses.origin.currency, losses.source)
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
    return is_currency_column(column) or all(map(currency_code, texts))


def require_one_scale(table: Table, statements: list[Statement]) -> None:
    """Refuse a 5 beside a 10m, and an M beside an MM, where it may mean thousands."""
    amounts = [(row, stated) for row, terms in enumerate(statements) for stated in _money(terms)]
    suffixes = {stated.suffix for _, stated in amounts} - {""}
    if {"m", "mm"} <= suffixes:
        raise InputError(
            f"{table.source} has amounts in both M and MM, so M may mean thousands or millions. "
            "Write k for thousands and m for millions."
        )
    if not suffixes and all(heading_of(stated.column).scale == 1 for _, stated in amounts):
        return
    for row, stated in amounts:
        has_unit = stated.suffix or heading_of(stated.column).scale != 1
        if not has_unit and stated.value < _SHORT_NUMBER:
            raise InputError(
                f"{table.place(row, stated.column)}: {stated.value:g} has no unit, though other "
                f"amounts have one. Write it with its unit, such as {stated.value:g}m, or write "
                "all amounts in full."
            )


def require_scale_of_losses(
    table: Table, statements: list[Statement], largest_loss: float, confirmed: Collection[str]
) -> None:
    """Refuse terms that are evidently ratios, or in other units than the losses.

    Args:
        confirmed: The terms that the user has named a column for.
    """
    for row, statement in enumerate(statements):
        terms = {term: statement[term] for term in LAYER_AMOUNTS if _is_sum(statement.get(term))}
        if not terms:
            continue
        term = max(terms, key=lambda term: terms[term].value)
        largest = terms[term]
        is_tiny = largest.value < min(_TINY * largest_loss, _SHORT_NUMBER)
        if is_tiny and term not in confirmed:
            raise _unlike_losses(table, row, term, largest, largest_loss)
        premium = statement.get("premium")
        if premium and 0 < premium.value <= 1 and premium.value < _TINY_PREMIUM * largest.value:
            _refuse_rate_on_line(table, row, premium, confirmed)
    amounts = [
        (statement[term].value, row, term)
        for row, statement in enumerate(statements)
        for term in LAYER_AMOUNTS
        if _is_sum(statement.get(term))
    ]
    if amounts and largest_loss:
        least, row, term = min(amounts)
        stated = statements[row][term]
        has_unit = stated.suffix or heading_of(stated.column).scale != 1
        if has_unit and least > _VAST * largest_loss and term not in confirmed:
            raise _unlike_losses(table, row, term, stated, largest_loss)


def _refuse_rate_on_line(
    table: Table, row: int, premium: Stated, confirmed: Collection[str]
) -> None:
    if "premium" not in confirmed:
        raise InputError(
            f"{table.place(row, premium.column)}: {premium.value:g} looks like a rate on line, and "
            "the premium is an amount. Multiply it by the limit. If it is an amount, add "
            f"{to_apply('premium', premium.column)}."
        )


def _unlike_losses(table: Table, row: int, term: str, stated: Stated, loss: float) -> InputError:
    return InputError(
        f"{table.place(row, stated.column)}: the {term} is {broker_amount(stated.value)}, and the "
        f"largest loss {broker_amount(float(f'{loss:.3g}'))}. Terms are amounts in the units of "
        f"the losses, and no ratios. Convert them. If it is right as it is, add "
        f"{to_apply(term, stated.column)}."
    )


def _money(statement: Statement) -> list[Stated]:
    return [statement[term] for term in _MONEY if _is_sum(statement.get(term))]


def _is_sum(stated: Stated | None) -> bool:
    return stated is not None and 0 < stated.value < math.inf
