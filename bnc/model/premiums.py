"""The premiums and costs of the contracts table, checked to be amounts and parts."""

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.inputs.tables.scenarios import Scenarios, largest_loss
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import currency_code, distinct_currencies, is_currency_column

_LARGEST_RETURN = 1000.0  # losses beyond this are money, and no parts of a holding


def premiums(table: Table, losses: Scenarios) -> Floats:
    """(contracts,) in the units of the losses."""
    column = table.find("premium")
    if column is None:
        raise InputError(
            f"profit and net losses need a column 'premium' in {table.source}. Add it."
        )
    row = table.first_percentage(column)
    if row is not None and largest_loss(losses) > _LARGEST_RETURN:
        raise InputError(
            f"{table.place(row, column)}: {table.texts(column)[row]!r} is a percentage, and the "
            "premium is an amount. Write the amount, in the units of the losses."
        )
    return table.numbers(column)


def premium_less_costs(table: Table, losses: Scenarios) -> Floats:
    """(contracts,) what is left of each premium."""
    gross = premiums(table, losses)
    column = table.find("costs")
    if column is None:
        return gross
    costs = table.numbers_or(column, 0.0)
    if (is_no_part := (costs < 0) | (costs > 1)).any():
        row = int(is_no_part.argmax())
        raise InputError(
            f"{table.place(row, column)}: costs are a part of the premium, and {costs[row]:g} is "
            f"{'negative' if costs[row] < 0 else 'over 1'}. Write 0.1 or 10%."
        )
    return gross * (1 - costs)


def premium_warnings(table: Table, losses: Scenarios) -> list[str]:
    """Why a table with premiums gives no profit, or one that may mix currencies."""
    if table.find("premium") is None:
        return []
    try:
        premium_less_costs(table, losses)
    except InputError as error:
        return [f"No profit is shown. {error}"]
    return [] if losses.origin.has_terms else _several_currencies(table)


def _several_currencies(table: Table) -> list[str]:
    warnings = []
    for column in filter(is_currency_column, table.columns):
        currencies = distinct_currencies(map(currency_code, np.unique(table.texts(column))))
        if len(currencies) > 1:
            warnings.append(
                f"{table.source}, column {column!r} has several currencies "
                f"({listing(currencies)}), and premiums and losses are added up as they stand. "
                "Convert them to one. If you have, call the column 'original_currency'."
            )
    return warnings
