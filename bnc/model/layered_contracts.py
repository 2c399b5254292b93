"""The contracts table of a problem whose contracts are layers, given by a table of terms."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnc.data.column_names import is_total
from bnc.data.scenarios import Scenarios
from bnc.data.table import Table
from bnc.errors import InputError
from bnc.events.terms import Terms
from bnc.model.contracts import (
    contract_names,
    in_order_of_losses,
    listed_names,
    with_contract_column,
)


def terms_of(given: Any) -> Terms:
    """From a table, a DataFrame or a dict of columns."""
    table = with_contract_column(given, "terms", default_names=None)
    if len(table.frame) > 1 and is_total(label := listed_names(table)[-1]):
        where = f"{table.row_word} {table.frame.index[-1]}"
        table = table.rows(slice(-1)).noting(f"{where} ({label}) is set aside")
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows. Give one for each layer.")
    return Terms.of(table, contract_names(table))


def listed_subjects(table: Table) -> list[str]:
    """The subjects of a terms table, unchecked, to tell them among the losses."""
    column = table.find("subject")
    return [*listed_names(table), *(table.texts(column) if column else ())]


def contracts_with_terms(contracts: Any, terms: Terms, layers: Scenarios) -> Table:
    """The contracts table, with the columns of the terms that it lacks."""
    if contracts is None:
        return terms.table
    table = in_order_of_losses(with_contract_column(contracts, "contracts", None), layers)
    added = {}
    for column in terms.table.columns:
        own = table.find(column)
        if own is None:
            numbers = terms.table.numbers_or_nan(column)  # as the tables' decimal marks may differ
            texts = terms.table.texts(column)
            is_numeric = np.array_equal(np.isnan(numbers), [not text for text in texts])
            added[column] = numbers if is_numeric else texts
        elif column.casefold() in ("premium", "costs"):
            ours, theirs = table.numbers_or_nan(own), terms.table.numbers_or_nan(column)
            for row in np.flatnonzero(~np.isclose(ours, theirs, 1e-12, 0, equal_nan=True)).tolist():
                raise InputError(
                    f"{table.place(row, own)} differs from {terms.table.place(row, column)}. "
                    "Keep the column in one of the two tables."
                )
    return replace(table, frame=table.frame.assign(**added))
