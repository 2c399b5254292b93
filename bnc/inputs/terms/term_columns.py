"""Which columns of a terms table are applied, and as which term."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from bnc.errors import nearest
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import heading_of
from bnc.inputs.terms import cells
from bnc.inputs.terms.names import TERMS, term_of, unapplied_term_of
from bnc.inputs.terms.suspects import is_of_another_year
from bnc.inputs.terms.terms_table import TermsTable, to_apply, to_ignore

_LARGEST_PRIORITY = 100  # as an inuring order; in Europe a priority is also an attachment
_PLAIN_BESIDE_AN_EMPTY_TERM = {
    "attachment": "attachmentpoint deductible retention excess occurrenceattachment",
    "limit": "occurrencelimit occlimit layerlimit",
    "aggregate_deductible": "aad aggdeductible aggregateattachment aggattachment",
    "aggregate_limit": "agglimit annuallimit",
    "reinstatement_rate": "reinstatementpremium reinstatementcost",
}
"""Stored tables declare such a column plain by an empty column with the term's own name."""


@dataclass
class TermColumns:
    """The columns that state terms. Several may state one term, if they agree in each row."""

    applied: dict[str, str] = field(default_factory=dict)  # column → term
    plain: set[str] = field(default_factory=set)  # settled to be no terms
    warnings: list[str] = field(default_factory=list)


def term_columns(given: TermsTable, naming: Collection[str], used: Collection[str]) -> TermColumns:
    """Give each column its term: as the user says, or by its name, or else by its cells.

    Args:
        naming: The columns that name the layers and their subjects.
        used: The columns that the objective and the constraints refer to.
    """
    table = given.table
    found = TermColumns(plain=set(given.ignore))
    found.applied = {column: role for role, column in given.columns.items() if role in TERMS}
    settled = {*given.columns.values(), *given.ignore, *naming}
    own = {term: table.find(term) for term in TERMS if term != "layer"}
    own = {term: column for term, column in own.items() if column not in settled}
    for column in (column for column in table.columns if column not in settled):
        if emptied := _declared_plain(table, column, own):
            found.plain.add(column)
            found.warnings.append(
                f"{table.source}: column {column!r} is not applied, as there is an empty column "
                f"{own[emptied]!r}. If it should be, add {to_apply(emptied, column)}. If not, add "
                f"{to_ignore(column)}."
            )
            continue
        term = _term_in(table, column, own)
        if term is None:
            continue
        if _gives_way(given, column, term, own.get(term), column in used):
            found.plain.add(column)
            found.warnings += _costs_left_out(given, column, term, own.get(term))
        else:
            found.applied[column] = term
    return found


def _term_in(table: Table, column: str, own: dict[str, str | None]) -> str | None:
    term = term_of(column)
    texts = [text for text in table.texts(column) if text]
    if term == "exhaustion":  # or else its probability
        return term if _are_amounts(table, column, texts, least=1) else None
    if term and column == own.get(term):
        return term
    if unapplied_term_of(column) == "retention in percent":
        return None
    if term:
        return None if _are_remarks(column, term, texts) else term
    if not texts or is_of_another_year(column):
        return None
    if heading_of(column).words == "priority":
        return "attachment" if _are_amounts(table, column, texts, _LARGEST_PRIORITY) else None
    if all(cells.layer_in(text, table.decimal) for text in texts):
        return "layer"
    are_reinstatements = all(map(cells.reinstatements_in, texts))
    return "reinstatements" if are_reinstatements and any("@" in text for text in texts) else None


def _are_remarks(column: str, term: str, texts: list[str]) -> bool:
    """Whether a column is no term despite its name, as a "Cover" of "Property" is not."""
    words = {text.casefold() for text in texts}
    if words and words <= {"true", "false"}:  # gemact has such a `retention`
        return term == "attachment"
    may_be_words = heading_of(column).words == "cover" or term in ("premium", "costs")
    are_words = bool(words) and not any(
        any(map(str.isdigit, word)) or word in cells.PENDING or Table.is_missing(word)
        for word in words
    )
    return may_be_words and are_words


def _are_amounts(table: Table, column: str, texts: list[str], least: float) -> bool:
    amounts = [cells.amount_in(text, table.decimal) for text in texts]
    largest = max((amount.value for amount in amounts if amount), default=0.0)
    heading = heading_of(column)
    return largest * heading.scale > least and not heading.is_percent


def _declared_plain(table: Table, column: str, own: dict[str, str | None]) -> str | None:
    """The term whose empty column says that this one is not that term, if there is one."""
    if column in own.values() or not any(table.texts(column)):
        return None
    for term, empty in own.items():
        if empty is None or any(table.texts(empty)):
            continue
        is_other_word = squeezed(column) in _PLAIN_BESIDE_AN_EMPTY_TERM.get(term, "").split()
        is_misspelt = term_of(column) is None and nearest(column, [term], cutoff=0.8)
        if is_other_word or is_misspelt:
            return term
    return None


def _gives_way(given: TermsTable, column: str, term: str, own: str | None, is_used: bool) -> bool:
    """Whether a column that could state `term` is plain, since another one is meant for that."""
    stated = {"layer": ("attachment", "limit"), "exhaustion": ("limit",)}.get(term, (term,))
    if term in given.columns or all(name in given.columns for name in stated):
        return True
    if column == own:
        return False
    if own and term in ("premium", "costs"):
        return True
    if own and term == "attachment" and heading_of(column).is_percent:  # its probability
        return True
    if is_used and term == "costs" and not heading_of(column).is_percent:
        return bool(np.any(given.table.numbers_or_nan(column) > 1))
    return is_used and all(given.table.find(name) not in (None, column) for name in stated)


def _costs_left_out(given: TermsTable, column: str, term: str, own: str | None) -> list[str]:
    table = given.table
    if term != "costs" or own is None or "costs" in given.columns:
        return []
    if all(map(cells.states_nothing, table.texts(column))):
        return []
    return [
        f"{table.source}: only {own!r} is taken off the premium, and not {column!r}. If it is a "
        f"further cost, include it there. Then add {to_ignore(column)}."
    ]
