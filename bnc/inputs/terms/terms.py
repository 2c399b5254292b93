"""The terms table as layers, once every one of its columns is accounted for."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnc.errors import InputError, listing
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.oddities import Verdict
from bnc.inputs.tables.scenarios import Scenarios, largest_loss
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import heading_of
from bnc.inputs.terms import amounts
from bnc.inputs.terms.layer import Layer, broker_amount
from bnc.inputs.terms.names import LAYER_AMOUNTS, Vendor, vendor_of
from bnc.inputs.terms.naming import subject_column
from bnc.inputs.terms.statements import Statement, statements_of
from bnc.inputs.terms.suspects import layers_in_names, suspects
from bnc.inputs.terms.term_columns import term_columns
from bnc.inputs.terms.terms_table import SHARE_COLUMNS, TermsTable, to_apply, to_ignore
from bnc.inputs.terms.unapplied import Finding, OpenColumns, unapplied_terms

_MONEY = (*LAYER_AMOUNTS, "exhaustion", "layer", "premium")


@dataclass(frozen=True, eq=False)
class Terms:
    """The layers of a problem, with the table that they came from.

    Attributes:
        table: With the layers' names, amounts and costs also under bnc's own column names.
        columns: Those of the table as it was given.
        applied: Column → the term that it states, or else "contract", "subject" or a share's rule.
        statements: What the table says of each layer.
    """

    table: Table
    layers: tuple[Layer, ...]
    columns: tuple[str, ...]
    applied: dict[str, str]
    statements: list[Statement]

    @classmethod
    def of(
        cls,
        given: TermsTable,
        names: list[str],
        name_columns: list[str],
        losses: Scenarios,
        used: Collection[str],
    ) -> "Terms":
        """Read the layers, and refuse any column that may be a term and would not be applied.

        Args:
            names: Of the layers, checked, as the `name_columns` give them.
            losses: Of the subjects.
            used: The columns that the objective and the constraints refer to.
        """
        table = given.table
        subject = subject_column(given, names, losses.contracts)
        roles = dict.fromkeys(name_columns, "contract") | ({subject: "subject"} if subject else {})
        roles |= {c: role for role, c in given.columns.items() if role in SHARE_COLUMNS}
        found = term_columns(given, roles, used)
        statements = statements_of(table, found.applied, losses.origin.unit.scale)
        subjects = table.texts(subject) if subject else names
        layers = tuple(
            _layer(table, row, name, subjects[row] or name, statements[row])
            for row, name in enumerate(names)
        )
        settled = {*roles, *found.applied, *found.plain, *map(table.find, SHARE_COLUMNS)}
        others = [column for column in table.columns if column not in settled]
        money = [column for column, term in found.applied.items() if term in _MONEY]
        amounts.require_one_currency(table, money, others, losses)
        amounts.require_one_scale(table, statements, losses.origin.unit.scale)
        on_scale = amounts.judged_against_losses(
            table, statements, largest_loss(losses), given.columns
        )
        open_columns = OpenColumns(table, others, list(used), layers, losses)
        if name_columns and name_columns[0] not in given.ignore:
            _refuse(table, layers_in_names(open_columns, statements, name_columns[0]))
        warnings = [
            *table.warnings,
            *found.warnings,
            *on_scale,
            *judged(open_columns, statements),
            *_doubts(given, layers, statements),
        ]
        standard = _with_own_names(given, names, statements)
        return cls(
            replace(standard, warnings=tuple(warnings)),
            layers,
            tuple(table.columns),
            roles | found.applied,
            statements,
        )

    def subjects(self) -> list[str]:
        """The contracts of the losses that the layers cover."""
        return list(dict.fromkeys(layer.subject for layer in self.layers))

    def examples(self) -> dict[str, str]:
        """Name → terms in words, for the first layer and for the other one with the most terms."""
        others = range(1, len(self.layers))
        richest = sorted(others, key=lambda row: -len(self.statements[row]))[:1]
        return {self.layers[row].name: self._description(row) for row in (0, *richest)}

    def _description(self, row: int) -> str:
        layer = self.layers[row]
        statement = self.statements[row]
        parts = [layer.description()]
        if "premium" in statement:
            parts.append(f"premium {broker_amount(statement['premium'].value)}")
        if "costs" in statement:
            parts.append(f"costs {100 * statement['costs'].value:g}%")
        return ", ".join([*parts, f"on {layer.subject!r}"])


def judged(
    columns: OpenColumns, statements: list[Statement], terms_source: str | None = None
) -> list[str]:
    """The warnings on columns that are not applied.

    Args:
        terms_source: The terms table, if the columns are those of another table.

    Raises:
        InputError: For the first that the user has to decide.
    """
    table = columns.table
    doubts = list(suspects(columns, statements, largest_loss(columns.losses)))
    asked = [finding for verdict, finding in doubts if verdict is Verdict.ASK]
    _refuse(table, [*unapplied_terms(columns), *asked], terms_source)
    return [_message(table, finding, terms_source) for _, finding in doubts]


def _refuse(table: Table, findings: list[Finding], terms_source: str | None = None) -> None:
    """Stop at the first finding, and name the columns of the others, to save the user rounds."""
    if findings:
        others = [column for finding in findings[1:] for column in finding.columns]
        also = f" Look also at {listing(others)}." if others else ""
        raise InputError(_message(table, findings[0], terms_source) + also)


def _message(table: Table, finding: Finding, terms_source: str | None) -> str:
    remedy = f"{finding.remedy} To run without it as a term, add {to_ignore(*finding.columns)}."
    if terms_source:
        remedy = f"Terms are read from {terms_source} alone. Move the column there, or remove it."
    return f"{table.place(finding.row, finding.columns[0])}: {finding.fault} {remedy}"


def _layer(table: Table, row: int, name: str, subject: str, statement: Statement) -> Layer:
    values: dict[str, Any] = {term: stated.value for term, stated in statement.items()}
    terms = {term: values[term] for term in (*LAYER_AMOUNTS, "reinstatements") if term in values}
    layer = Layer(name=name, subject=subject, **terms)
    if "reinstatement_rate" in values:
        layer = replace(layer, rates=values["reinstatement_rate"])
    if "reinstatement_brokerage" in values and values.get("costs", 0) < 1:
        kept = 1 - np.array(values["reinstatement_brokerage"])
        layer = replace(layer, rate_factors=tuple((kept / (1 - values.get("costs", 0))).tolist()))
    if vendor_of(table) in (Vendor.OED, Vendor.RMS):
        layer = _without_idle_defaults(layer)
    if fault := layer.contradiction():
        raise InputError(f"{table.place(row)} ({name}): {fault}")
    return layer


def _without_idle_defaults(layer: Layer) -> Layer:
    """Vendors fill the columns of reinstatements even where there is nothing to reinstate."""
    if math.isinf(layer.limit):
        return replace(layer, reinstatements=math.inf, rates=(0.0,))
    return replace(layer, rates=(0.0,)) if layer.reinstatements == 0 else layer


def _doubts(given: TermsTable, layers: tuple[Layer, ...], statements: list[Statement]) -> list[str]:
    table = given.table
    doubts = []
    for row, (layer, statement) in enumerate(zip(layers, statements, strict=True)):
        place = f"{table.place(row)} ({layer.name})"
        if doubt := layer.doubt():
            doubts.append(f"{place}: {doubt}")
        rate = statement.get("reinstatement_rate")
        is_uncounted = rate and not statement.keys() & {"reinstatements", "aggregate_limit"}
        if rate and is_uncounted and rate.column == table.find("reinstatements"):
            doubts.append(f"{place}: its free reinstatements have no number, and are unlimited.")
    return doubts + _uncounted_cat_layers(given, statements)


def _uncounted_cat_layers(given: TermsTable, statements: list[Statement]) -> list[str]:
    """In Analyze Re a CatXL has no reinstatement unless it says so, and here it has no end."""
    table = given.table
    kinds = [column for column in table.columns if squeezed(column) == "layertype"]
    is_settled = "reinstatements" in given.columns or set(kinds) <= set(given.ignore)
    if vendor_of(table) is not Vendor.ANALYZE_RE or is_settled:
        return []
    counted = [s["reinstatements"].column for s in statements if "reinstatements" in s]
    for row, kind in enumerate(table.texts(kinds[0])):
        if kind != "CatXL" or statements[row].keys() & {"reinstatements", "aggregate_limit"}:
            continue
        message = (
            f"{table.place(row)}: a CatXL without a number of reinstatements has none in Analyze "
            "Re, but unlimited ones here. Write 0 or 'unlimited' in a column of reinstatements."
        )
        if counted:
            raise InputError(
                f"{message} If all are unlimited, add {to_apply('reinstatements', counted[0])}."
            )
        return [message]
    return []


def _with_own_names(given: TermsTable, names: list[str], statements: list[Statement]) -> Table:
    """The table with each amount as a number under bnc's name for it, for constraints to use."""
    table = given.table
    columns: dict[str, Any] = {table.find("contract") or "contract": names}
    for role in (role for role in ("subject", *SHARE_COLUMNS) if role in given.columns):
        columns[table.find(role) or role] = _cells_for(role, table, given.columns[role])
    for term in (*LAYER_AMOUNTS, "premium", "costs"):
        own = table.find(term)
        is_plain = own is not None and (own in given.ignore or given.columns.get(term, own) != own)
        if is_plain and term in LAYER_AMOUNTS:
            continue
        written = table.frame[own].tolist() if own and not is_plain else [np.nan] * len(names)
        if any(term in statement for statement in statements) or (is_plain and term == "costs"):
            columns[own or term] = [
                statement[term].value if term in statement else cell
                for statement, cell in zip(statements, written, strict=True)
            ]
    return replace(table, frame=table.frame.assign(**columns))


def _cells_for(role: str, table: Table, column: str) -> Any:
    """The cells of a column that the user has given a role. A share of 25 under a % is 25%."""
    numbers = table.numbers_or_nan(column)
    is_in_percent = role != "subject" and heading_of(column).is_percent and (numbers > 1).any()
    return (
        table.numbers_or(column, np.nan) / 100 if is_in_percent else table.frame[column].to_numpy()
    )
