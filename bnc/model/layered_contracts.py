"""The contracts of a problem that are layers, given by a table of terms."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from bnc.errors import InputError, listing
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import is_total, loosely
from bnc.inputs.tables.loss_tables import as_scenarios, has_column_names
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.names import term_of
from bnc.inputs.terms.naming import name_columns, possible_subjects
from bnc.inputs.terms.payments import after_terms, as_payments
from bnc.inputs.terms.terms import Terms, judged
from bnc.inputs.terms.terms_table import SHARE_COLUMNS, TermsTable
from bnc.inputs.terms.unapplied import OpenColumns
from bnc.matrices import is_sparse
from bnc.model.contracts import (
    column_of_names,
    contract_names,
    in_order_of_losses,
    listed_names,
    with_contract_column,
    with_contracts,
)


def terms_table(given: Any) -> TermsTable:
    """From `read_terms`, or from a table, a DataFrame or a dict of columns."""
    return given if isinstance(given, TermsTable) else TermsTable(Table.of(given, "terms"))


def listed_subjects(given: TermsTable) -> list[str]:
    """The subjects of a terms table, unchecked, to tell them among the losses."""
    table = given.table
    index = [] if table.path else [name for name in table.frame.index if isinstance(name, str)]
    return [*listed_names(table), *index, *possible_subjects(given)]


def terms_of(given: TermsTable, subjects: Scenarios, used: Collection[str]) -> Terms:
    """The layers on the `subjects`. The problem refers to the columns that are `used`."""
    table = _without_totals_row(given.table)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows. Give one for each layer.")
    size_limits.LAYERS.check(len(table.frame), table.source)
    naming = name_columns(replace(given, table=table), subjects.contracts)
    if naming:
        names = [" ".join(parts) for parts in zip(*map(table.texts, naming), strict=True)]
        contract = table.find("contract")
        if naming != [contract]:
            table = table.noting(f"contracts are named by {listing(naming)}")
        named = replace(table, frame=table.frame.assign(**{contract or "contract": names}))
    else:
        named = with_contract_column(table, "terms", default_names=None)
        naming = [column] if table.path and (column := column_of_names(table)) is not None else []
        table = replace(named, frame=table.frame)
    columns = [column for name in used if (column := table.find(name))]
    return Terms.of(replace(given, table=table), contract_names(named), naming, subjects, columns)


def _without_totals_row(table: Table) -> Table:
    if len(table.frame) < 2:
        return table
    row = table.row_texts(-1)
    label = row[table.find("contract") or table.columns[0]] if table.columns else ""
    labels = [label, *(row[column] for column in table.with_role("contract"))]
    label = next(filter(is_total, [*labels, str(table.frame.index[-1])]), "")
    if not label:
        return table
    where = f"{table.row_word} {table.frame.index[-1]}"
    return table.rows(slice(-1)).noting(f"{where} ({label}) is set aside")


def losses_of_layers(losses: Any, probabilities: Any, terms: Terms) -> Scenarios:
    """What the layers pay in other years than the problem's, with their reinstatement premiums.

    Losses of the subjects go through the terms. Those with a column for each layer, named so or
    in a plain array, are what the layers pay.
    """
    names = [layer.name for layer in terms.layers]
    subjects = terms.subjects()
    listed = names if is_sparse(losses) else [*subjects, *names]
    scenarios = as_scenarios(losses, probabilities, listed)
    if scenarios.origin.has_terms:
        return with_contracts(scenarios, names)
    present = set(map(loosely, scenarios.contracts))
    if present >= set(map(loosely, subjects)) and not is_sparse(losses):
        return after_terms(scenarios, terms)
    if not has_column_names(losses) and len(scenarios.contracts) == len(names):
        scenarios = replace(scenarios, contracts=tuple(names))
        has_terms = any(layer.has_event_terms or layer.has_annual_terms for layer in terms.layers)
        if len(subjects) == len(names) and has_terms:
            warning = (
                "A plain array of `losses` is taken for what the layers pay. For the terms to "
                "apply to it, name its columns by their subjects."
            )
            scenarios = replace(scenarios, warnings=(*scenarios.warnings, warning))
        return as_payments(scenarios, terms)
    if any(loosely(name) in present for name in set(names) - set(subjects)):
        return as_payments(with_contracts(scenarios, names), terms)
    return after_terms(scenarios, terms)  # which says what is missing


def contracts_with_terms(
    contracts: Table | None, terms: Terms, subjects: Scenarios, used: Collection[str]
) -> Table:
    """The contracts table, in the order of the layers, with the terms' columns that it lacks."""
    if contracts is None:
        return terms.table
    warnings = _judged_beside_terms(contracts, terms, subjects, used)
    added = {}
    for column in terms.table.columns:
        own = contracts.find(column)
        if own is None:
            numbers = terms.table.numbers_or_nan(column)  # as the tables' decimal marks may differ
            texts = terms.table.texts(column)
            is_numeric = np.array_equal(np.isnan(numbers), [not text for text in texts])
            added[column] = numbers if is_numeric else texts
        elif column.casefold() in ("premium", "costs"):
            _require_the_same(contracts, own, terms.table, column)
    frame = contracts.frame.assign(**added)
    return replace(contracts, frame=frame, warnings=(*contracts.warnings, *warnings))


def listed_layers(contracts: Any, layers: Scenarios) -> Table | None:
    """A contracts table that stands beside the terms, in the order of the layers."""
    if contracts is None:
        return None
    return in_order_of_losses(with_contract_column(contracts, "contracts", None), layers)


def _require_the_same(contracts: Table, own: str, terms: Table, column: str) -> None:
    ours = contracts.numbers_or_nan(own)
    differs = ~np.isclose(ours, terms.numbers_or_nan(column), 1e-12, 0, equal_nan=True)
    if differs.any():
        row = int(differs.argmax())
        raise InputError(
            f"{contracts.place(row, own)} differs from {terms.place(row, column)}. "
            "Keep the column in one of the two tables."
        )


def _judged_beside_terms(
    contracts: Table, terms: Terms, subjects: Scenarios, used: Collection[str]
) -> list[str]:
    """Only the terms table gives terms, so one that stands in the contracts table would be lost."""
    has_brokerage = any("reinstatement_brokerage" in stated for stated in terms.statements)
    if has_brokerage and contracts.find("costs") and "costs" not in terms.applied.values():
        raise InputError(
            f"{contracts.source}: reinstatements have a brokerage of their own, in place of the "
            f"costs. Move the column {contracts.find('costs')!r} to {terms.table.source}."
        )
    known = {contracts.find(name) for name in ("contract", "premium", "costs", *SHARE_COLUMNS)}
    others = [
        column
        for column in contracts.columns
        if column not in known
        and not terms.table.find(column)
        and term_of(column) not in terms.applied.values()
    ]
    in_use = [column for name in used if (column := contracts.find(name))]
    columns = OpenColumns(contracts, others, in_use, terms.layers, subjects)
    return judged(columns, terms.statements, terms_source=terms.table.source)
