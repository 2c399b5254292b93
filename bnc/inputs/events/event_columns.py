"""Which column of an event loss table is what, and the rates and deviations that they give."""

import re

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing
from bnc.inputs.tables.column_names import squeezed, words_of
from bnc.inputs.tables.name_hints import hint_of
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import heading_of

_DEVIATION = r"(loss)?(stddev|stdev|sdev|standarddev(iation)?|sd|std)(loss)?"
_NAMES = {
    "rate": r"(event|annual|monthly|daily|occurrence)?(rate|freq(uency)?)|lambda",
    "independent": rf"{_DEVIATION}(i|ind|indep(endent)?)|ind(ep(endent)?)?{_DEVIATION}",
    "correlated": rf"{_DEVIATION}(c|corr?|correlated)|corr?(elated)?{_DEVIATION}",
    "deviation": rf"{_DEVIATION}|sigma",
    "cv": r"(loss)?(co?v|coef(f|ficient)?(of)?var(iation)?)(loss)?",
    "variance": r"(loss)?variance(loss)?",
    "exposure": r"exp|expvalue|exposure(value)?|exposedvalue|max(imum)?loss|tiv",
}
_FALLBACKS = {"event": "id", "loss": "mean|expectedloss|atevent"}
_ROLES = ("event", "contract", "loss", *_NAMES)
_WHOLE_SPREADS = ("deviation", "cv", "variance")
SPREADS = (*_WHOLE_SPREADS, "independent", "correlated")

_SPREAD_WORD = re.compile(r"\b(sd|std|stdev|stddev|sdev|deviation|sigma|variance|cv|volatility)\b")
_WEIGHT_WORD = re.compile(r"\b(weight(ing)?s?|blend\w*|credibility)\b")
_SPAN_COLUMN = re.compile(r"(\w+ )?(rate|freq|frequency) (unit|basis|period)s?|time units?|per")
_YEARS_COLUMN = re.compile(
    r"(investigation|reference) (time|period)|(time (span|horizon)|span)( years)?"
)
_PER_YEAR = {
    r"y|yr|year|a|annum|annual(ly)?|yearly|pa": 1.0,
    r"quarter(ly)?": 4.0,
    r"mo|month(ly)?|monat|mois|pm": 12.0,
    r"week(ly)?": 365 / 7,
    r"d|day|daily": 365.0,
    r"decade": 0.1,
    r"century": 0.01,
}
_RATE_UNIT = re.compile(r"(1 ?/ ?|per )[a-z]+")
_LARGEST_RATIO = 20.0  # of a deviation to its mean
_ROUNDING = 1e-3


def event_columns(table: Table, settings: ReadSettings, is_one_of_several: bool) -> dict[str, str]:
    """Role → column, as the settings say or else by name."""
    columns = {role: table.named(name, "columns") for role, name in settings.columns.items()}
    if years := [*table.with_role("year"), *columns.keys() - _ROLES]:
        raise InputError(
            f"{table.source} has years ({years[0]!r}), so it needs no simulation. Use it as the "
            f"losses. If it is an event loss table, add {setting('ignore', years[0])}."
        )
    for role in ("cv", "variance"):  # whoever calls these the deviation means the spread
        if columns.get("deviation") in _named(table, _NAMES[role]):
            columns[role] = columns.pop("deviation")
    for role in (role for role in _ROLES if role not in columns):
        found = _candidates(table, role, is_one_of_several)
        found = [name for name in found if name not in columns.values()]
        if role == "rate":  # one for another span gives way to an annual one
            found = [
                name for name in found if not re.match("monthly|daily", name.casefold())
            ] or found
        if len(found) > 1:
            raise InputError(
                f"{table.source}: {listing(found)} could each be the {role}. "
                f"Choose one with {setting('columns', {role: found[0]})}."
            )
        if found:
            columns[role] = found[0]
        elif role in ("event", "rate", "loss"):
            raise InputError(
                f"{table.source} has no column for the {role} among {listing(table.columns)}. "
                f"Name it with {setting('columns', {role: 'NAME'})}."
            )
    for name in (name for name in table.columns if name not in columns.values()):
        _refuse_unread_spread(table, name)
    return columns


def _named(table: Table, pattern: str) -> list[str]:
    return [name for name in table.columns if re.fullmatch(pattern, squeezed(name))]


def _candidates(table: Table, role: str, is_one_of_several: bool) -> list[str]:
    found = _named(table, _NAMES[role]) if role in _NAMES else table.with_role(role)
    if role == "cv":  # Cov is also short for coverage
        found = [name for name in found if squeezed(name) != "cov" or name == "CoV"]
    if not found and role in _FALLBACKS:
        found = _named(table, _FALLBACKS[role])
    if not found and role == "contract" and not is_one_of_several:
        found = [c for c in table.with_role("other contract") if table.frame[c].nunique() > 1]
    return found


def _refuse_unread_spread(table: Table, name: str) -> None:
    words = words_of(name)
    is_spread = _SPREAD_WORD.search(words) and table.is_numeric(name) and "exposure" not in words
    if is_spread or hint_of(name)[0] == "deviation":
        role = next((role for role in ("cv", "variance") if role in words.split()), "deviation")
        raise InputError(
            f"{table.source}, column {name!r} may be a standard deviation, or another measure of "
            f"spread. If so, add {setting('columns', {role: name})}. The roles are "
            f"{listing(SPREADS)}. If not, add {setting('ignore', name)}."
        )


def amounts(table: Table, column: str | None) -> Floats:
    """A column of money, or zeros if there is none."""
    if column is None:
        return np.zeros(len(table.frame))
    row = table.first_percentage(column)
    if row is not None or heading_of(column).is_percent:
        raise InputError(
            f"{table.place(row or 0, column)}: {table.texts(column)[row or 0]!r} is a percentage, "
            "and an amount is needed. Multiply it by what it is a part of."
        )
    return _non_negative(table, column)


def _non_negative(table: Table, column: str) -> Floats:
    fault = "{} is negative. Rates, losses, deviations and exposures are 0 or more. Correct it."
    return table.non_negative_numbers(column, fault)


def annual_rates(table: Table, columns: dict[str, str]) -> tuple[Table, Floats, list[str]]:
    """The table with a note on any conversion, the rates a year, and the columns of their unit."""
    column = columns["rate"]
    if not table.is_numeric(column) or table.frame[column].hasnans:
        _refuse_oasis_without_rates(table, column)
    rates = _non_negative(table, column)
    others = [name for name in table.columns if name not in columns.values()]
    for name in others:
        _refuse_weights(table, name, rates)
        _refuse_other_span(table, name)
    units = [name for name in others if _holds_rate_units(table, name)][:1]
    if units:
        factors = _factors(table, units[0])
    else:
        spans = filter(None, map(_per_year, [w for w in words_of(column).split() if len(w) > 1]))
        factors = np.full(rates.size, next(spans, 1.0))
    factors /= _divisor_in(column)
    if heading_of(column).is_percent and table.first_percentage(column) is None:
        factors /= 100
    if (factors != 1).any():
        source = units[0] if units else column
        table = table.noting(f"rates are converted to events a year, as {source!r} calls for")
    return table, rates * factors, units


def _divisor_in(name: str) -> float:
    """What a name such as "Rate per 1000 years", "50yr rate" or "Rate (bps)" is per."""
    name = name.casefold().replace(",", "")
    if count := re.search(r"(?:per|/) ?(\d+)|(\d+)[- ]?(?:y|yrs?|years?)(?![a-z])", name):
        return float(count[1] or count[2]) or 1.0
    if "‰" in name:
        return 1e3
    return 1e4 if re.search(r"\bbps?\b", name) else 1.0


def _refuse_oasis_without_rates(table: Table, column: str) -> None:
    is_oasis = squeezed(column) == "eventrate" and _named(table, "summaryid|sampletype")
    if is_oasis and all(map(Table.is_missing, table.labels(column)[1])):
        raise InputError(
            f"{table.source}, column {column!r} has no rates, as when Oasis runs without an event "
            "rates file. Use the run's MPLT or SPLT as the losses: they have the years already."
        )


def _refuse_weights(table: Table, column: str, rates: Floats) -> None:
    if not _WEIGHT_WORD.search(words_of(column)):
        return
    weights = table.numbers_or_nan(column)
    if not (np.isnan(weights).all() or (weights == 1).all() or np.array_equal(weights, rates)):
        raise InputError(
            f"{table.source}, column {column!r} may weight several models' views, and would not "
            "be applied. To blend their events, multiply each rate by its weight. Then, or if it "
            f"plays no part, add {setting('ignore', column)}."
        )


def _refuse_other_span(table: Table, column: str) -> None:
    if _YEARS_COLUMN.fullmatch(words_of(column)) and (table.numbers_or_nan(column) > 1).any():
        raise InputError(
            f"{table.source}, column {column!r} may be the span of time that the rates are for. "
            f"Give rates for one year. Then, or if they are, add {setting('ignore', column)}."
        )


def _holds_rate_units(table: Table, column: str) -> bool:
    if table.is_numeric(column):
        return False
    labels = [label.casefold() for label in table.some_labels(column) if label]
    are_units = bool(labels) and all(map(_RATE_UNIT.fullmatch, labels))
    return bool(_SPAN_COLUMN.fullmatch(words_of(column))) or (
        are_units and any(_per_year(_span_in(label)) for label in labels)
    )


def _factors(table: Table, column: str) -> Floats:
    """CLIMADA writes the unit in the first row alone."""
    codes, labels = table.labels(column)
    filled = [label for label in labels if label]
    spans = [label or filled[0] if len(filled) == 1 else label for label in labels]
    factors = np.array([_per_year(_span_in(span)) or np.nan for span in spans])[codes]
    if np.isnan(factors).any():
        row = int(np.isnan(factors).argmax())
        raise InputError(
            f"{table.place(row, column)}: {labels[codes[row]]!r} is no known span of time. Write "
            f"1/year or 1/month. If the rates are for a year, add {setting('ignore', column)}."
        )
    return factors


def _span_in(unit: str) -> str:
    return re.sub(r"^(events? ?)?(1? ?/ ?|per )|\.|\^?(-1|⁻¹)$", "", unit.casefold())


def _per_year(span: str) -> float | None:
    return next((n for pattern, n in _PER_YEAR.items() if re.fullmatch(pattern, span)), None)


def deviations(table: Table, columns: dict[str, str], mean: Floats) -> tuple[Floats, Floats]:
    """Each row's standard deviation, and its loading on the event's factor in the copula."""
    wholes = [
        _whole(table, role, columns[role], mean) for role in _WHOLE_SPREADS if role in columns
    ]
    names = [columns[role] for role in _WHOLE_SPREADS if role in columns]
    if not all(np.allclose(whole, wholes[0], rtol=10 * _ROUNDING) for whole in wholes):
        raise InputError(
            f"{table.source}: {listing(names)} each give the standard deviation, and they differ. "
            f"Leave out all but one, as with {setting('ignore', names[-1])}."
        )
    independent = _part(table, columns.get("independent"), may_be_empty=bool(wholes))
    correlated = _part(table, columns.get("correlated"), may_be_empty=bool(wholes))
    deviation = wholes[0] if wholes else independent + correlated
    if wholes and (independent.any() or correlated.any()):
        sums = (independent + correlated, np.hypot(independent, correlated))
        if not any(np.allclose(deviation, total, rtol=_ROUNDING, atol=1) for total in sums):
            raise InputError(
                f"{table.source} has a whole standard deviation, {names[0]!r}, and parts that do "
                f"not add up to it. Leave one out, as with {setting('ignore', names[0])}."
            )
    return deviation, np.minimum(correlated / np.where(deviation > 0, deviation, 1.0), 1.0)


def _part(table: Table, column: str | None, may_be_empty: bool) -> Floats:
    is_empty = column and may_be_empty and all(map(Table.is_missing, table.labels(column)[1]))
    return amounts(table, None if is_empty else column)


def _whole(table: Table, role: str, column: str, mean: Floats) -> Floats:
    if role == "cv":
        is_percent = heading_of(column).is_percent and table.first_percentage(column) is None
        return _non_negative(table, column) * mean / (100 if is_percent else 1)
    values = amounts(table, column)
    if role == "variance":
        return np.sqrt(values)
    is_named = re.fullmatch(_NAMES["deviation"], squeezed(column)) and squeezed(column) != "sigma"
    if not is_named and 0 < values.max() < min(_LARGEST_RATIO, _ROUNDING * mean.max()):
        raise InputError(
            f"{table.source}, column {column!r} is at most {values.max():g}, beside losses of up "
            f"to {mean.max():g}, so it seems to be a ratio and no amount. If it is the deviation "
            f"over the mean, add {setting('columns', {'cv': column})}."
        )
    return values
