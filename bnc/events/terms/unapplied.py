"""Terms that bnc knows of and does not apply. Each stops the run, unless it has no effect."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnc.data.column_names import loosely, squeezed, words_of
from bnc.data.scenarios import Scenarios
from bnc.data.table import Table
from bnc.data.units import heading_of
from bnc.events.terms import cells
from bnc.events.terms.layer import Layer
from bnc.events.terms.names import unapplied_term_of
from bnc.events.terms.periods import first_partial_year, is_one_year
from bnc.events.terms.terms_table import to_apply

_KIND_COLUMN = re.compile(r"\b(type|kind|basis|form|structure|cover)\b")
_OTHER_KINDS = re.compile(
    r"ss|pr|we|work|surp|fac|r ?a|.*\b(per risk|risk (xo?l|excess)|surplus|facultative"
    r"|working excess|risks? attaching|drop down|stretch down|as to time|temporis)\b.*"
)
_ANNUAL_KINDS = re.compile(r"axl|sl|stop|agg(regate)?( ?(xo?l|excess.*))?|(.* )?stop ?loss( .*)?")
_SCOPE_COLUMN = re.compile(r"\b(perils?|territor(y|ies)|covered|scope|exclu\w+)\b")
_EVERYTHING = re.compile(r"aa1|.*\b(all|any|worldwide|ww|global|multi\w*)\b.*")
_MOST_LABELS = 200


@dataclass(frozen=True)
class Finding:
    """A column that would change what a layer pays or earns, were it applied."""

    row: int
    columns: tuple[str, ...]
    fault: str
    remedy: str  # other than to ignore the columns


@dataclass(frozen=True, eq=False)
class OpenColumns:
    """The columns of a table of layers that are not applied, and not settled to be plain."""

    table: Table  # with a row for each layer
    names: Sequence[str]
    used: Sequence[str]  # by the objective or the constraints
    layers: Sequence[Layer]
    losses: Scenarios  # of the subjects


def unapplied_terms(columns: OpenColumns) -> Iterator[Finding]:
    """The terms among the columns that are not applied and would have an effect."""
    table = columns.table
    terms = {name: _term_in(table, name) for name in columns.names}
    for name, term in terms.items():
        if term is not None and term in _FIRST_ROW_WITH_EFFECT:
            row = _FIRST_ROW_WITH_EFFECT[term](columns, name)
            if row is not None:
                yield _not_applied(table, row, name, term)
        elif term is None and _KIND_COLUMN.search(words_of(name)):
            yield from _other_kinds(columns, name)
        elif term is None and _SCOPE_COLUMN.search(words_of(name)) and name not in columns.used:
            yield from _narrower_scope(columns, name)
    if partial := first_partial_year(table, terms):
        row, names = partial
        dates = " to ".join(repr(table.texts(name)[row]) for name in names)
        fault = f"the cover ({dates}) is not for one whole year, and bnc does not apply dates."
        yield Finding(row, names, fault, "Remove the events outside it from the subject's losses.")


def is_known_term(table: Table, column: str) -> bool:
    """Whether `unapplied_terms` judges the column as a term, so that nothing else need."""
    return _term_in(table, column) is not None


def _term_in(table: Table, column: str) -> str | None:
    if heading_of(column).words == "priority":
        return "inuring order" if any(map(cells.is_figure, table.texts(column))) else None
    term = unapplied_term_of(column)
    has_digits = any(character.isdigit() for text in table.texts(column) for character in text)
    return term if has_digits or term == "inuring order" else None  # a "Line" may be of business


def _not_applied(table: Table, row: int, column: str, term: str) -> Finding:
    fault = f"{table.texts(column)[row]!r} states the {term}, which bnc does not apply."
    remedy = "Allow for it in the losses and the other terms."
    if term == "participation":
        remedy = (
            "Losses and premium are for 100% of a layer, and the solve chooses the share. If it "
            f"is your share in force, add {to_apply('current_share', column)}."
        )
    if term == "inuring order":
        remedy = "Give a later layer the losses net of the earlier ones, as a subject of its own."
    return Finding(row, (column,), fault, remedy)


def _first(flags: Iterator[bool]) -> int | None:
    return next((row for row, flag in enumerate(flags) if flag), None)


def _not_whole(columns: OpenColumns, name: str) -> int | None:
    """The first share other than 100%, which is written 1, or 100 throughout."""
    table = columns.table
    values = table.numbers_or_nan(name)
    is_in_percent = squeezed(name).startswith("pcnt") or bool((values > 1).any())
    return _first(
        bool(text) and value != (100 if is_in_percent and "%" not in text else 1)
        for text, value in zip(table.texts(name), values, strict=True)
    )


def _not_zero(columns: OpenColumns, name: str) -> int | None:
    return _first(not cells.states_nothing(text) for text in columns.table.texts(name))


def _not_one(columns: OpenColumns, name: str) -> int | None:
    table = columns.table
    pairs = zip(table.texts(name), table.numbers_or_nan(name), strict=True)
    return _first(bool(text) and value != 1 for text, value in pairs)


def _not_all_or_nothing(columns: OpenColumns, name: str) -> int | None:
    """RMS writes a retention of 100% where there is none."""
    return _not_zero(columns, name) if _not_whole(columns, name) is not None else None


def _not_a_year(columns: OpenColumns, name: str) -> int | None:
    return _first(bool(text) and not is_one_year(text, name) for text in columns.table.texts(name))


def _inuring(columns: OpenColumns, name: str) -> int | None:
    """The first layer that names another, or differs in its order from one on its subject."""
    table = columns.table
    orders: dict[str, set[float]] = defaultdict(set)
    for row, (text, order) in enumerate(
        zip(table.texts(name), table.numbers_or_nan(name), strict=True)
    ):
        if math.isnan(order) and not cells.states_nothing(text):
            return row
        on_subject = orders[loosely(columns.layers[row].subject)]
        on_subject.add(-1.0 if math.isnan(order) else order)
        if len(on_subject) > 1:
            return row
    return None


_FIRST_ROW_WITH_EFFECT: dict[str, Callable[[OpenColumns, str], int | None]] = {
    "ceded share": _not_whole,
    "placed share": _not_whole,
    "participation": _not_whole,
    "retained share": _not_zero,
    "deemed placement": _not_zero,
    "retention in percent": _not_all_or_nothing,
    "inuring order": _inuring,
    "period": _not_a_year,
    "exchange rate": _not_one,
    "term for each risk": _not_zero,
    "reverse franchise": _not_zero,
    "maintenance deductible": _not_zero,
    "event number": _not_one,
}


def _other_kinds(columns: OpenColumns, name: str) -> Iterator[Finding]:
    """A kind of treaty whose attachment and limit are not those of one event."""
    for row, text in enumerate(columns.table.texts(name)):
        kind = words_of(text)
        layer = columns.layers[row]
        has_annual_amounts = layer.aggregate_deductible or math.isfinite(layer.aggregate_limit)
        if _OTHER_KINDS.fullmatch(kind) and layer.has_event_terms:
            fault = "is a kind of cover that bnc does not apply."
            remedy = "Give what it pays as a subject of its own, without terms."
        elif _ANNUAL_KINDS.fullmatch(kind) and layer.has_event_terms and not has_annual_amounts:
            fault = "covers the year's total, but its terms would apply to each event."
            remedy = "Give them as aggregate_deductible and aggregate_limit."
        elif "franchise" in kind.split() and layer.attachment and not layer.franchise:
            fault = "says that the attachment is a franchise, but it would be deducted."
            remedy = "Give it in a column 'franchise'."
        else:
            continue
        yield Finding(row, (name,), f"{text!r} {fault}", remedy)
        return


def _narrower_scope(columns: OpenColumns, name: str) -> Iterator[Finding]:
    """A layer for some perils or territories, whose subject has losses from others too."""
    is_exclusion = "exclu" in name.casefold()
    texts = columns.table.texts(name)
    for label_column, labels_of in _labels_by_subject(columns.losses):
        is_same_topic = "peril" in squeezed(name) and "peril" in squeezed(label_column)
        for row, (text, layer) in enumerate(zip(texts, columns.layers, strict=True)):
            labels = labels_of.get(loosely(layer.subject), set())
            named = {label for label in labels if f" {words_of(label)} " in f" {words_of(text)} "}
            if is_exclusion:
                outside = named
            elif text and len(labels) > 1 and not _EVERYTHING.fullmatch(loosely(text)):
                outside = labels - named if named or is_same_topic else set()
            else:
                continue
            if outside:
                fault = (
                    f"{text!r} may narrow the cover, but the layer would pay for all of its "
                    f"subject's events, such as those with {label_column} = {min(outside)!r}."
                )
                remedy = "Give the events that it covers a subject of their own."
                yield Finding(row, (name,), fault, remedy)
                return


def _labels_by_subject(losses: Scenarios) -> Iterator[tuple[str, dict[str, set[str]]]]:
    """For each column that describes the losses, the values that each subject has."""
    events = losses.events
    if events is None:
        return
    for column in events.rows.labels.columns:
        codes, texts = events.rows.codes(column)
        if len(texts) > _MOST_LABELS:
            continue
        codes = codes if events.row is None else codes[events.row]
        pairs = events.contract.astype(np.int64) * len(texts) + codes
        labels_of = defaultdict(set)
        for pair in np.unique(pairs[events.loss != 0]).tolist():
            subject, code = divmod(pair, len(texts))
            if texts[code]:
                labels_of[loosely(losses.contracts[subject])].add(texts[code])
        yield column, labels_of
