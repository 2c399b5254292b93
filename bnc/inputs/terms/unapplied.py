"""Terms that bnc knows of and does not apply. Each stops the run, unless it has no effect."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnc.inputs.tables.column_names import loosely, squeezed, words_of
from bnc.inputs.tables.name_hints import peril_of
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import heading_of
from bnc.inputs.terms import cells
from bnc.inputs.terms.layer import Layer
from bnc.inputs.terms.names import unapplied_term_of
from bnc.inputs.terms.periods import first_partial_year, is_one_year, period_columns
from bnc.inputs.terms.terms_table import to_apply

_KIND_COLUMN = re.compile(r"\b(type|kind|basis|form|structure|cover|product|class|treaty)\b")
_PARTY_COLUMN = re.compile(r"\b(name|ced[ae]nt|broker|client|\w*insured|company|program\w*)\b")
_CODES_OF_OTHER_KINDS = re.compile(r"ss|pr|we|work|surp|fac|rxl|r ?a|surplus( share| treaty)?")
_OTHER_KINDS = re.compile(
    r"\b(per risk|risk (xo?l|excess)|facultative|working excess|risks? attaching|drop down"
    r"|stretch down|top drop|(2 nd|second) event|(as to|pro rata) time|temporis)\b"
)
_CODES_OF_ANNUAL_KINDS = re.compile(r"axl|sl|stop")
_ANNUAL_KINDS = re.compile(r"\b(agg|aggregate|stop ?loss)\b")
_DENIAL = re.compile(r"\b(no|not|none|nil|without|was)\b")
_LONGEST_KIND = 5  # words; a longer cell is a remark
_SCOPE_COLUMN = re.compile(r"\b(perils?|territor(y|ies)|covered|scope|exclu\w+)\b")
_EVERYTHING = re.compile(r"\b(aa 1|all|any|worldwide|ww(?! \d)|global|multi\w*)\b|^$")
_EXCEPT = re.compile(r"\b(?:ex|excl\w*|except|other than|without|non)\b")
_PART_OF_A_YEAR = re.compile(r"month|season|multi|\b(jan|apr|jun|jul|oct|nov|dec)", re.IGNORECASE)
_SHARES = ("ceded share", "placed share", "participation")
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
        elif term is None and _SCOPE_COLUMN.search(words_of(name)) and name not in columns.used:
            yield from _narrower_scope(columns, name)
        elif term is None and not _PARTY_COLUMN.search(words_of(name)):
            yield from _other_kinds(columns, name)
    if partial := first_partial_year(table, columns.names):
        row, names = partial
        dates = " to ".join(repr(table.texts(name)[row]) for name in names)
        fault = f"the cover ({dates}) is not for one whole year, and bnc does not apply dates."
        yield Finding(row, names, fault, "Remove the events outside it from the subject's losses.")


def is_known_term(table: Table, column: str) -> bool:
    """Whether `unapplied_terms` judges the column as a term, so that nothing else need."""
    starts, ends = period_columns(table, [column])
    return bool(starts or ends) or _term_in(table, column) is not None


def _term_in(table: Table, column: str) -> str | None:
    if heading_of(column).words == "priority":
        return "inuring order" if any(map(cells.is_figure, table.texts(column))) else None
    term = unapplied_term_of(column)
    if term in _SHARES and heading_of(column).words in ("line", "order", "signed", "written"):
        return term if _are_shares(table, column) else None
    if term == "period" and _PART_OF_A_YEAR.search(" ".join(table.texts(column))):
        return term
    has_digits = any(character.isdigit() for text in table.texts(column) for character in text)
    return term if has_digits or term == "inuring order" else None


def _are_shares(table: Table, column: str) -> bool:
    """A "Line" may be one of business or an amount, and an "Order" may count the rows."""
    values = table.numbers_or_nan(column)
    values = values[~np.isnan(values)]
    if not values.size or values.max() > 100:
        return False
    is_percent = heading_of(column).is_percent or table.first_percentage(column) is not None
    return is_percent or bool((values % 1).any()) or values.max() > len(table.frame)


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
    # A spreadsheet stores 100% as 1, but whoever types 1 under a % means 1%.
    is_typed_percent = "%" in name and table.row_word == "line"
    is_in_percent = is_typed_percent or squeezed(name).startswith("pcnt") or (values > 1).any()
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
    has_codes = bool(_KIND_COLUMN.search(words_of(name)))
    for row, text in enumerate(columns.table.texts(name)):
        kind = words_of(text)
        if len(kind.split()) > _LONGEST_KIND or _DENIAL.search(kind):
            continue
        is_other = _OTHER_KINDS.search(kind) or (
            has_codes and _CODES_OF_OTHER_KINDS.fullmatch(kind)
        )
        is_annual = _ANNUAL_KINDS.search(kind) or (
            has_codes and _CODES_OF_ANNUAL_KINDS.fullmatch(kind)
        )
        layer = columns.layers[row]
        has_annual_amounts = layer.aggregate_deductible or math.isfinite(layer.aggregate_limit)
        if is_other and layer.has_event_terms:
            fault = "is a kind of cover that bnc does not apply."
            remedy = "Give what it pays as a subject of its own, without terms."
        elif is_annual and layer.has_event_terms and not has_annual_amounts:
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
            cell = f"ex {words_of(text)}" if is_exclusion else words_of(text)
            covered, *excluded = _EXCEPT.split(cell)
            outside = _named_in(" ".join(excluded), labels)
            if len(labels) > 1 and not _EVERYTHING.search(covered.strip()):
                named = _named_in(covered, labels)
                outside |= labels - named if named or is_same_topic else set()
            if outside:
                fault = (
                    f"{text!r} may narrow the cover, but the layer would pay for all of its "
                    f"subject's events, such as those with {label_column} = {min(outside)!r}."
                )
                remedy = "Give the events that it covers a subject of their own."
                yield Finding(row, (name,), fault, remedy)
                return


def _named_in(words: str, labels: set[str]) -> set[str]:
    """The labels that stand in the words, or whose peril does under another name."""
    perils = {peril_of(word) for word in words.split()} - {None}
    return {
        label
        for label in labels
        if f" {words_of(label)} " in f" {words} " or peril_of(label) in perils
    }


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
