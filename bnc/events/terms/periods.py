"""Whether a layer's period of cover is one whole year, as each scenario is."""

import re
import warnings
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache

import pandas as pd

from bnc.data.column_names import squeezed, words_of
from bnc.data.dates import is_written_date
from bnc.data.table import Table

_DAYS_OF_A_YEAR = (364, 365, 366)  # from the first day to the last, or to the day after it
_ONE_YEAR = re.compile(r"(12 ?(m|mths?|months?)|1 ?(y|yr|year)|36[56] ?(d|days))( (at|from) .*)?")
_LENGTHS = {"days": ("365", "366"), "months": ("12",), "years": ("1",)}
_BETWEEN_DATES = re.compile(r" (?:-|–|to|until) ")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_DATES_THAT_ARE_NO_TERMS = re.compile(
    r"\b(quote[ds]?|bound|bind|sign\w*|submi\w+|receiv\w+|creat\w+|updat\w+|modif\w+|edit\w*"
    r"|enter\w+|review\w*|run|model\w*|report\w*|valuation|due|payment|as|loss set)\b"
)


def is_one_year(text: str, column: str) -> bool:
    """Whether a cell such as "12 months", 365 or "2027-01-01 to 2027-12-31" is one year."""
    if len(dates := _BETWEEN_DATES.split(text)) == 2:
        return _is_whole_year(*dates)
    if re.fullmatch(r"(19|20)\d\d([-/ ]?[qQ][1-4]|[-/]\d\d)?", text):  # names the year of account
        return True
    units = [unit for unit in _LENGTHS if unit in squeezed(column)] or _LENGTHS
    is_length = any(text in _LENGTHS[unit] for unit in units)
    return is_length or bool(_ONE_YEAR.fullmatch(text.casefold()))


def first_partial_year(
    table: Table, terms: Mapping[str, str | None]
) -> tuple[int, tuple[str, ...]] | None:
    """The first row whose dates are not one year, and their columns.

    Args:
        terms: Column → the term that its name gives it, for the columns that may hold dates.
    """
    starts = [column for column, term in terms.items() if term == "inception"][:1]
    ends = [column for column, term in terms.items() if term == "expiry"][:1]
    unnamed = [column for column, term in terms.items() if not term and _may_be_term(table, column)]
    if len(starts + ends + unnamed) == 2:
        starts = starts or [unnamed.pop(0)]
        ends = ends or unnamed
    empty = [""] * len(table.frame)
    switch = next((name for name in table.columns if squeezed(name) == "usereinsdates"), None)
    rows = zip(
        table.texts(starts[0]) if starts else empty,
        table.texts(ends[0]) if ends else empty,
        table.texts(switch) if switch else empty,
        strict=True,
    )
    for row, (start, end, is_in_use) in enumerate(rows):
        if is_in_use.casefold() != "n" and not _is_whole_year(start, end):
            return row, (*starts, *ends)
    return None


def _may_be_term(table: Table, column: str) -> bool:
    texts = [text for text in table.texts(column) if text]
    are_dates = bool(texts) and all(map(is_written_date, texts))
    return are_dates and not _DATES_THAT_ARE_NO_TERMS.search(words_of(column))


def _is_whole_year(start: str, end: str) -> bool:
    """With one date alone, the other is the year's end or start."""
    if not start and not end:
        return True
    for day_first in (True, False):
        first = _day(start, day_first)
        last = _day(end, day_first)
        if first and last and abs((last - first).days) in _DAYS_OF_A_YEAR:
            return True
        if first and not end and (first.month, first.day) == (1, 1):
            return True
        if last and not start and (last.month, last.day) in ((12, 31), (1, 1)):
            return True
    return False


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> date | None:
    if re.fullmatch(r"\d{1,3}", text):  # a day of the year
        return date(2001, 1, 1) + timedelta(max(int(text) - 1, 0))
    if re.fullmatch(r"\d{5}", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text))
    starts_with_year = bool(re.match(r"\d{4}", text))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the order of day and month is not the one asked for
        moment = pd.to_datetime(text, dayfirst=day_first and not starts_with_year, errors="coerce")
    return None if pd.isna(moment) else moment.date()
