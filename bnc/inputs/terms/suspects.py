"""Unused columns that may be terms under a name that bnc does not know.

A name or the cells can raise the doubt. The cells count most where a layer lacks a term.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnc.errors import listing, nearest
from bnc.inputs.tables.column_names import loosely, squeezed
from bnc.inputs.tables.oddities import Verdict
from bnc.inputs.tables.units import heading_of
from bnc.inputs.terms import cells
from bnc.inputs.terms.names import LAYER_AMOUNTS, TERMS, term_of
from bnc.inputs.terms.statements import Statement
from bnc.inputs.terms.terms_table import to_apply
from bnc.inputs.terms.unapplied import Finding, OpenColumns, is_known_term

_TERM_WORDS = re.compile(
    r"limit|attach|deduct|retention|franchise|reinst|inur|corridor|trigger"
    r"|\b(lim|lmt|att|ded|ret|excess|xs|agg|aggr|aggregate|aad|cap|ceded|cession|placed|quota"
    r"|participation|co ?insurance|commission|brokerage|bonus|ncb|rip)\b"
    r"|^(ri|rein|reins)$|reconstitut|wiederauff"
)
_FEATURES = re.compile(r"drop ?down|cascad|second event|2 nd event|pro rata time|temporis|indexed")
_TERMS_IN_REMARKS = re.compile(
    r"% (placed|ceded|of|order)|\binur|\bp/o\b|\bpart of\b", re.IGNORECASE
)
_ANOTHER_YEAR = re.compile(r"\b(expiring|prior|previous|prev|last|old|former|py|ly)\b")
_STATISTIC_OF_A_TERM = re.compile(
    r"\b(prob|probability|return period|rp|frequency|expected|hours?|change)\b"
    r"|\b(tiv|tsi|exposure|pml|el|id|market cap)$"
    r"|\b(score|band|by|period|1)$|^p\b|^exhaustion$"
    r"|^(net |gross )?(premium|prem|rol|el)\b(?!.*reinst)"
)
_STATISTIC = re.compile(
    r"\b(el|average|mean|burn\w*|loss on line|lol|rol|rate on line|loss ratio|lr|combined ratio"
    r"|margin|roe|roc|sd|std\w*|deviation|t?var|cvar|pml|[ao]ep|rating|score|rank|tier|grade|id"
    r"|code|ref|version|premiums?|prem|gnpi|egnpi|[se]pi|gwp|profit|capital|revenue|price|growth"
    r"|lat|lon|tiv|tsi|(model\w*|exp) loss|loss cost|1 in \d+|volatility|beta|correlation"
    r"|weight|quality|factor|ratio|adequacy|market share|quoted?$)\b"
    r"|\b(number|no|nr|num|index|key)$|^(unnamed \d+)?$"
)
_YEAR = re.compile(r"(19|20)\d\d")
_SIZE_OF_SUBJECT = re.compile(r"\b(tiv|tsi|exposures?|insured|aal)\b")
_LEAST_AMOUNT = 1e-4  # of the largest loss; a smaller number is a count or a score
_MOST_LIMITS_A_YEAR = 10


def is_of_another_year(column: str) -> bool:
    """Whether the column's name says that it holds the terms of an earlier contract."""
    return bool(_ANOTHER_YEAR.search(heading_of(column).words))


def suspects(
    columns: OpenColumns, statements: Sequence[Statement], largest_loss: float
) -> Iterator[tuple[Verdict, Finding]]:
    """For each column that may be a term, whether to ask or to warn, and why."""
    for name in columns.names:
        if is_known_term(columns.table, name) or is_of_another_year(name):
            continue
        column = _Column.of(columns, name, statements, largest_loss)
        tests = (_by_text, _by_name, _beside_a_gap, _as_annual_cover, _by_form, _by_remark)
        found = next(filter(None, (test(column) for test in tests)), None)
        if found is None:
            continue
        verdict, row, reason = found
        if name in columns.used:
            if verdict is Verdict.WARN or not column.lacks(row):
                continue
            verdict = Verdict.WARN
        text = column.texts[row]
        yield verdict, Finding(row, (name,), f"{text!r} {reason}", _advice(column, row))


def layers_in_names(
    columns: OpenColumns, statements: Sequence[Statement], name_column: str
) -> list[Finding]:
    """The first layer on a subject whose terms stand only in its name."""
    for row, (layer, statement) in enumerate(zip(columns.layers, statements, strict=True)):
        has_own_losses = loosely(layer.subject) == loosely(layer.name)
        has_amounts = any(term in statement for term in LAYER_AMOUNTS)
        is_named_so = cells.mentions_layer(layer.name) or "%" in layer.name
        if is_named_so and not has_own_losses and not has_amounts:
            fault = f"{layer.name!r} is named like a layer, but has no attachment or limit."
            remedy = (
                "Give them in columns. If the names hold nothing else, add "
                f"{to_apply('layer', name_column)}."
            )
            return [Finding(row, (name_column,), fault, remedy)]
    return []


@dataclass(frozen=True, eq=False)
class _Column:
    """One unused column, with the evidence that the tests share."""

    name: str
    words: str
    texts: list[str]
    values: list[float]  # NaN where a cell is no figure
    statements: Sequence[Statement]
    largest_loss: float

    @classmethod
    def of(
        cls, columns: OpenColumns, name: str, statements: Sequence[Statement], largest_loss: float
    ) -> "_Column":
        table = columns.table
        heading = heading_of(name)
        texts = table.texts(name)
        values = (table.numbers_or_nan(name) * heading.scale).tolist()
        for row, text in enumerate(texts):
            if math.isnan(values[row]):
                amount = cells.amount_in(text, ".") or cells.amount_in(text, ",")
                values[row] = amount.value if amount else math.nan
        return cls(name, heading.words, texts, values, statements, largest_loss)

    @property
    def rows(self) -> list[int]:
        """Those with a figure above 0."""
        return [row for row, value in enumerate(self.values) if 0 < value < math.inf]

    @property
    def is_statistic(self) -> bool:
        """Whether its name says that it describes a layer and is no part of its terms."""
        if all(_YEAR.fullmatch(text) for text in self.texts if text) and "year" in self.words:
            return True
        if self.words == "rp" and all(map(self.is_percentage, self.rows)):
            return False  # a reinstatement premium, and no return period
        if _TERM_WORDS.search(self.words):
            return bool(_STATISTIC_OF_A_TERM.search(self.words))
        are_years = all(_YEAR.fullmatch(text) for text in self.texts if text)
        is_named = _STATISTIC.search(self.words) or _STATISTIC_OF_A_TERM.search(self.words)
        return are_years or bool(is_named)

    def is_percentage(self, row: int) -> bool:
        return "%" in self.texts[row] or heading_of(self.name).is_percent

    def is_amount(self, row: int) -> bool:
        heading = heading_of(self.name)
        has_unit = heading.currency or heading.scale != 1
        is_large = self.values[row] > max(_LEAST_AMOUNT * self.largest_loss, 1)
        return bool(has_unit or is_large) and not self.is_percentage(row)

    def lacks(self, row: int) -> list[str]:
        """Which of an attachment and a limit the layer does not state."""
        stated = self.statements[row].keys()
        if stated & {"attachment", "limit", "franchise"}:
            bottom = stated & {"attachment", "franchise"}
            top = stated & {"limit"}
        else:
            bottom = stated & {"aggregate_deductible"}
            top = stated & {"aggregate_limit"}
        return [term for term, found in (("attachment", bottom), ("limit", top)) if not found]


_Doubt = tuple[Verdict, int, str]
"""What to do, the row that shows it, and what to say of that row's cell."""


def _by_text(column: _Column) -> _Doubt | None:
    """Terms in a cell of words. Where some cells are plain layers, the others are at fault."""
    layers = [cells.layer_in(text, ".") or cells.layer_in(text, ",") for text in column.texts]
    for row in sorted(range(len(layers)), key=lambda row: layers[row] is not None):
        text = column.texts[row]
        statement = column.statements[row]
        is_prose = math.isnan(column.values[row]) and not column.is_statistic
        has_amounts = cells.mentions_layer(text) or (is_prose and cells.mentions_money(text))
        if has_amounts and len(column.lacks(row)) == 2:
            return Verdict.ASK, row, "reads like a layer, but no attachment or limit is applied."
        if cells.mentions_reinstatements(text) and "reinstatements" not in statement:
            return Verdict.ASK, row, "reads like reinstatements, but none are applied."
        further = statement.keys() & {"aggregate_deductible", "aggregate_limit", "franchise"}
        if is_prose and cells.mentions_further_terms(text) and not further:
            return (
                Verdict.ASK,
                row,
                "reads like an aggregate term or a franchise, but none applies.",
            )
        limit = statement.get("limit")
        if (layer := layers[row]) and limit and _differs(layer, statement):
            return Verdict.ASK, row, "is another layer than the columns give."
    return None


def _differs(layer: tuple[cells.Amount, cells.Amount], statement: Statement) -> bool:
    """In its shape, since the text may be in other units."""
    limit, attachment = (amount.value for amount in layer)
    stated = statement["attachment"].value if "attachment" in statement else 0.0
    return not math.isclose(attachment / (limit or 1), stated / (statement["limit"].value or 1))


def _by_name(column: _Column) -> _Doubt | None:
    is_named = _TERM_WORDS.search(column.words) or _FEATURES.search(column.words)
    if column.is_statistic or not (is_named or _misspelt(column.name)):
        return None
    for row, text in enumerate(column.texts):
        is_set = any(map(str.isdigit, text)) or text.casefold() in ("y", "yes", "true")
        is_gemacts_flag = column.words == "retention" and text == "True"
        if is_set and not cells.states_nothing(text) and not is_gemacts_flag:
            return Verdict.ASK, row, "is not applied, though the column is named like a term."
    return None


def _beside_a_gap(column: _Column) -> _Doubt | None:
    """Figures that only layers without an attachment, or only those without a limit, have."""
    rows = column.rows
    if column.is_statistic or not rows or column.words == "aal":
        return None
    for term in ("limit", "attachment"):
        if not all(term in column.lacks(row) for row in rows):
            continue
        if term == "attachment" and _SIZE_OF_SUBJECT.search(column.words):
            continue
        for row in rows:
            reason = f"is not applied, and the layer has no {' or '.join(column.lacks(row))}."
            may_be_ceded = column.is_percentage(row) or column.values[row] < 1
            if column.is_amount(row) or (may_be_ceded and len(column.lacks(row)) == 2):
                return Verdict.ASK, row, reason
        return Verdict.WARN, rows[0], f"is not applied, and the layer has no {term}."
    return None


def _as_annual_cover(column: _Column) -> _Doubt | None:
    """Amounts that are a few times the limit, in layers that nothing else limits in a year."""
    rows = column.rows
    if column.is_statistic or not rows or not all(map(column.is_amount, rows)):
        return None
    if _SIZE_OF_SUBJECT.search(column.words) and column.words != "aal":
        return None
    statements = [column.statements[row] for row in rows]
    if any(
        "limit" not in s or s.keys() & {"aggregate_limit", "reinstatements"} for s in statements
    ):
        return None
    values = np.array([column.values[row] for row in rows])
    limits = np.array([statement["limit"].value for statement in statements])
    bottoms = np.array([s["attachment"].value if "attachment" in s else 0 for s in statements])
    multiples = values / limits  # a limit is above 0, or the layer has been refused
    are_whole = np.allclose(multiples, np.rint(multiples).clip(1, _MOST_LIMITS_A_YEAR))
    repeats_terms = any(np.allclose(values, same) for same in (limits, bottoms, bottoms + limits))
    if column.words == "aal":  # an average annual loss is below the limit
        are_whole = bool((multiples >= 1).all())
    if repeats_terms or not are_whole:
        return None
    return (
        Verdict.ASK,
        rows[0],
        "is not applied, and is a multiple of the limit, as annual cover is.",
    )


def _by_form(column: _Column) -> _Doubt | None:
    """Round amounts of the layer's own size, or percentages, under a name that says nothing."""
    rows = column.rows
    if column.is_statistic or _SIZE_OF_SUBJECT.search(column.words) or not rows:
        return None
    are_fractions = all(
        column.values[row] <= 1 and column.values[row] == round(column.values[row], 3)
        for row in rows
    )
    if are_fractions or all(map(column.is_percentage, rows)):
        partial = [
            row
            for row in rows
            if column.values[row] not in (1, 100)
            or (column.is_percentage(row) and _lacks_rate(column.statements[row]))
        ]
        reason = "is not applied, though a percentage may be a share or a cost."
        return (Verdict.WARN, partial[0], reason) if partial else None
    if all(column.is_amount(row) and _is_like_a_term(column, row) for row in rows):
        return Verdict.WARN, rows[0], "is not applied, though it is a round amount like a term."
    return None


def _lacks_rate(statement: Statement) -> bool:
    has_some = "reinstatements" in statement and statement["reinstatements"].value > 0
    return has_some and "reinstatement_rate" not in statement


def _by_remark(column: _Column) -> _Doubt | None:
    """A remark that says more than the layer's columns do, such as "50% placed"."""
    for row, text in enumerate(column.texts):
        has_two_attachments = len(re.findall(r"\bxs\b", text, re.IGNORECASE)) > 1
        if _TERMS_IN_REMARKS.search(text) or has_two_attachments:
            return Verdict.WARN, row, "reads like a term, and is not applied."
    return None


def _is_like_a_term(column: _Column, row: int) -> bool:
    value = column.values[row]
    limit = column.statements[row].get("limit")
    is_round = value == float(f"{value:.3g}")
    return is_round and limit is not None and 0.01 <= value / limit.value <= _MOST_LIMITS_A_YEAR


def _misspelt(name: str) -> str | None:
    """The term that a name is within a slip of. Risk attachment is no slip for attachment."""
    words = heading_of(name).words.split()
    alike = [
        term
        for term in TERMS
        if term not in ("layer", "exhaustion")
        and len(words) <= len(term.split("_"))
        and abs(len(squeezed(term)) - len("".join(words))) <= 2
        and term[0] == "".join(words)[:1]
    ]
    return nearest("_".join(words), alike, cutoff=0.8)


def _advice(column: _Column, row: int) -> str:
    """Only a misspelling names one term. Otherwise the user chooses among those not yet given."""
    if term := term_of(column.name) or _misspelt(column.name):
        return f"If it is the {term}, add {to_apply(term, column.name)}."
    if not column.values[row] > 0:
        return "Give each term a column of its own."
    if column.is_percentage(row) or column.values[row] < 1:
        choices = ["current_share", "reinstatement_rate", "costs"]
    else:
        choices = [*LAYER_AMOUNTS, "exhaustion", "reinstatements", "premium"]
    choices = [term for term in choices if term not in column.statements[row]]
    if not choices:
        return "Allow for it in the other terms."
    return f"If it is one of {listing(choices)}, add {to_apply('TERM', column.name)}."
