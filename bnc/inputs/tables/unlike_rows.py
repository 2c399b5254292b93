"""Rows of a long or an event table that must not be added up: currencies, models and totals."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.errors import InputError, listing
from bnc.inputs.tables.column_names import is_total, loosely, words_of
from bnc.inputs.tables.name_hints import is_description, peril_of, vendor_in
from bnc.inputs.tables.oddities import Oddity, Verdict, settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import LEAST_MONEY, SAMPLE_ROWS, Table
from bnc.inputs.tables.units import (
    Unit,
    currencies_in,
    currency_code,
    distinct_currencies,
    has_unit_in_brackets,
    heading_of,
    is_currency_column,
    is_former_currency_column,
)

_MODEL_COLUMN = re.compile(r"((cat|catastrophe|vendor) )?model( name)?")
_VIEW_COLUMN = re.compile(
    r"(model )?(vendor|provider|view|version)( name| of risk)?|rlz( id)?|(event )?rate set( id)?"
)
_WHOLE = re.compile(r"(all|combined|overall|aggregate)( \w+)?|world(wide)?|global|aa 1|")
_UNIT_COLUMNS = ("unit", "units", "scale", "denomination", "loss unit")
_LEAST_LABELS = 3  # a total and two parts
_SAME_SUM = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class LossRows:
    """A table whose rows are about to be added up."""

    table: Table
    loss: str | None  # the column; None if there is one for each contract
    groups: Collection[str | None]  # rows that agree in these columns are added, as a year's are
    taken: Collection[str | None]  # the columns that have another meaning than to describe a row
    settings: ReadSettings

    def descriptions(self) -> list[str]:
        """The other columns."""
        return [column for column in self.table.columns if column not in self.taken]


def addable(rows: LossRows) -> tuple[Table, Unit]:
    """The table, checked to hold parts of one loss, and the unit that it states."""
    table = rows.table
    if rows.settings.holds_gains or table.is_own:
        return table, Unit()
    unit = unit_of_column(table, rows.loss) if rows.loss else Unit()
    currency, mixed = (unit.currency, None) if unit.currency else _currency(rows)
    table = settled(table, [mixed, *_scales(rows), *_models(rows), *_totals(rows)], rows.settings)
    return table, replace(unit, currency=currency)


def unit_of_column(table: Table, column: str) -> Unit:
    """The unit that the name and the first cells of a column of losses state."""
    heading = heading_of(column)
    head = table.column(column).rows(slice(SAMPLE_ROWS))
    text = "" if head.is_numeric(column) else " ".join(head.texts(column))
    currencies = distinct_currencies([heading.currency, *currencies_in(text)])
    is_money = (np.abs(head.numbers_or_nan(column)) >= LEAST_MONEY).any()
    is_percent = "%" in text if is_money or "%" in text else None
    scale = heading.scale if has_unit_in_brackets(column) else 1.0
    return Unit(next(iter(currencies), None), scale, is_percent)


def scenario_currency(
    table: Table, taken: Collection[str | None], settings: ReadSettings
) -> tuple[Table, str | None]:
    """As `addable`, for a wide table. Its rows are not added, but they are compared."""
    if settings.holds_gains:
        return table, None
    rows = LossRows(table=table, loss=None, groups=(), taken=set(taken), settings=settings)
    currency, mixed = _currency(rows)
    return settled(table, [mixed], settings), currency


def shared_unit(sources: list[str], units: list[Unit]) -> Unit:
    """The unit of several tables, which must not differ."""
    currencies = [unit.currency for unit in units]
    distinct = distinct_currencies(currencies)
    if len(distinct) > 1:
        first, second = (sources[currencies.index(currency)] for currency in distinct[:2])
        raise InputError(
            f"{first} is in {distinct[0]} and {second} in {distinct[1]}, and bnc does not convert "
            "currencies. Convert the losses to one. If a column only says what they were "
            f"converted from, add {setting('keep', 'NAME')}."
        )
    by_scale = {unit.scale: source for source, unit in zip(sources, units, strict=True)}
    by_form = {unit.is_percent: source for source, unit in zip(sources, units, strict=True)}
    by_form.pop(None, None)
    if unlike := next((kinds for kinds in (by_scale, by_form) if len(kinds) > 1), None):
        raise InputError(
            f"{listing(unlike.values(), 2)} give their losses in different units, such as millions "
            "or percent. Convert them to one."
        )
    return Unit(next(iter(distinct), None), units[0].scale)


def _currency(rows: LossRows) -> tuple[str | None, Oddity | None]:
    table = rows.table
    currency = None
    for column in rows.descriptions():
        if table.is_numeric(column) and not is_currency_column(column):
            continue
        if rows.settings.keeps(column) or is_former_currency_column(column):
            continue
        may_be_unnamed = not is_description(column) and _are_currencies(table.some_labels(column))
        if not (is_currency_column(column) or may_be_unnamed):
            continue
        labels = filter(None, table.labels(column)[1])
        found = distinct_currencies(currency_code(text) or text.upper() for text in labels)
        if len(found) > 1:
            finding = f"has several currencies ({listing(found)}), which must not be added up"
            remedy = (
                f"Convert the losses to one, or choose with {setting('rows', {column: found[0]})}."
            )
            otherwise = "they have been converted"
            return None, Oddity(
                (column,), f"column {column!r}", finding, Verdict.ASK, remedy, otherwise
            )
        currency = currency or next(filter(currency_code, found), None)
    return currency, None


def _are_currencies(labels: list[str]) -> bool:
    """By content alone. A code among other labels shows nothing."""
    filled = [label for label in labels if label]
    return bool(filled) and all(map(currency_code, filled))


def _scales(rows: LossRows) -> Iterator[Oddity]:
    """A column of units such as thousands and millions, or USD and USD 000."""
    table = rows.table
    for column in (name for name in rows.descriptions() if words_of(name) in _UNIT_COLUMNS):
        labels = [label for label in table.labels(column)[1] if label]
        if len({heading_of(f"loss {label}").scale for label in labels}) > 1:
            finding = f"has several units ({listing(labels, 4)}), which must not be added up"
            remedy = "Convert the losses to one."
            place = f"column {column!r}"
            yield Oddity((column,), place, finding, Verdict.ASK, remedy, "they have been converted")


def _models(rows: LossRows) -> Iterator[Oddity]:
    table = rows.table
    columns = [column for column in rows.descriptions() if _may_name_views(table, column)]
    for column in columns:
        # Models of different perils or regions are parts of one loss.
        parts = [name for name in rows.descriptions() if _names_a_part(name) and name != column]
        keys = [*filter(None, rows.groups), *parts]
        combinations = table.frame[[*keys, column]].drop_duplicates()
        overlap = combinations.duplicated(keys).any() if keys else len(combinations) > 1
        if overlap:
            labels = table.labels(column)[1]
            yield Oddity(
                (column,),
                f"column {column!r}",
                f"may hold several models' views of one loss ({listing(labels, 4)}), which must "
                "not be added up",
                Verdict.ASK,
                f"Choose one with {setting('rows', {column: labels[0]})}.",
                "they model different perils or regions",
            )


def _may_name_views(table: Table, column: str) -> bool:
    words = words_of(column)
    is_named = _VIEW_COLUMN.fullmatch(words)
    if table.is_numeric(column):  # Verisk's model codes are perils and regions
        return bool(is_named) and len(table.some_labels(column)) > 1
    labels = [label for label in table.some_labels(column) if label]
    if len(labels) < 2:
        return False
    perils = {peril_of(label) for label in labels}
    if None not in perils and len(perils) == len(labels):
        return False
    if len({vendor_in(label) for label in labels} - {None}) > 1:
        return True
    without_versions = {re.sub(r"v?\d[\d.]*", "", loosely(label)) for label in labels}
    are_versions = len(without_versions) < len(labels)
    are_codes = all(label.isdecimal() for label in labels)
    are_models = _MODEL_COLUMN.fullmatch(words) and not are_codes
    return bool(is_named or (are_models and (None in perils or are_versions)))


def _names_a_part(column: str) -> bool:
    words = words_of(column)
    return is_description(column) and not re.search("model|source|descr|note|remark|comment", words)


def _totals(rows: LossRows) -> Iterator[Oddity]:
    """Rows labelled All or Total that hold as much loss as the others of their contracts."""
    table = rows.table
    if rows.loss is None:
        return
    for column in (name for name in rows.descriptions() if not table.is_numeric(name)):
        label = next(filter(_is_whole, table.some_labels(column)), None)
        if label is None or len(table.some_labels(column)) < _LEAST_LABELS:
            continue
        codes, labels = table.labels(column)
        is_whole = codes == labels.index(label)
        losses = np.nan_to_num(table.numbers_or_nan(rows.loss))
        sums = pd.DataFrame({"whole": losses * is_whole, "parts": losses * ~is_whole})
        keys: list[Any] = [table.frame[name].to_numpy() for name in rows.groups if name]
        sums = sums.groupby(keys or np.zeros(len(sums)), dropna=False).sum()
        both = sums[(sums != 0).all(axis="columns")]
        if np.isclose(both["whole"], both["parts"], rtol=_SAME_SUM).sum() > len(both) / 2:
            yield Oddity(
                (column,),
                f"column {column!r}",
                f"has rows labelled {label!r} that sum up the others, and would count twice",
                Verdict.ASK,
                f"Remove them, or take them alone with {setting('rows', {column: label})}.",
                "they are further losses",
            )


def _is_whole(label: str) -> bool:
    return is_total(label) or "+" in label[1:-1] or bool(_WHOLE.fullmatch(words_of(label)))
