"""Whether a layer's period of cover is one whole year, as each scenario is."""

import re
import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

import pandas as pd

from bnc.inputs.tables.column_names import squeezed, words_of
from bnc.inputs.tables.dates import is_written_date
from bnc.inputs.tables.table import Table

_DAYS_OF_A_YEAR = (364, 365, 366)  # from the first day to the last, or to the day after it
_SHORTEST_COVER = 80  # days
_ONE_YEAR = re.compile(
    r"((12|twelve) ?(m|mos?|mths?|months?)|1 ?(y|yr|year)|36[56] ?(d|days))( (at|from) .*)?"
)
_LENGTHS = {"days": ("365", "366"), "months": ("12",), "years": ("1",)}
_BETWEEN_DATES = re.compile(r" (?:-|–|to|until) ")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_DATES_THAT_ARE_NO_TERMS = re.compile(
    r"\b(quote[ds]?|bound|bind|sign\w*|submi\w+|receiv\w+|creat\w+|updat\w+|modif\w+|edit\w*"
    r"|enter\w+|review\w*|run|model\w*|report\w*|valuation|due|payment|as|loss set|offer\w*"
    r"|quotation|deadline|valid|renewal|expiring|prior|previous)\b"
)
_START = re.compile(r"\b(incept(ion)?|effect(ive)?|start\w*|from|begin\w*|von|d[eé]but)\b")
_END = re.compile(r"\b(expir(y|ation|es?)|end[es]?|to|until|bis|ablauf|fin)\b")
_DATE_AS_NUMBER = re.compile(r"[2-6]\d{4}|(19|20)\d\d[01]\d[0-3]\d")  # a spreadsheet's, or ISO's


def is_one_year(text: str, column: str) -> bool:
    """Whether a cell such as "12 months", 365 or "2027-01-01 to 2027-12-31" is one year."""
    if len(dates := _BETWEEN_DATES.split(text)) == 2:
        return _is_whole_year(*dates)
    if re.fullmatch(r"(19|20)\d\d([-/]\d\d)?|[A-Z]{2,3} ?\d\d(\d\d)?", text):
        # It names the year of account.
        return True
    units = [unit for unit in _LENGTHS if unit in squeezed(column)] or _LENGTHS
    is_length = any(text in _LENGTHS[unit] for unit in units)
    return is_length or bool(_ONE_YEAR.fullmatch(text.casefold()))


def period_columns(table: Table, columns: Sequence[str]) -> tuple[list[str], list[str]]:
    """The column of inceptions and that of expiries, each in a list that is empty without one."""
    dates = [column for column in columns if _may_bound_cover(table, column)]
    starts = [column for column in dates if _START.search(words_of(column))][:1]
    ends = [column for column in dates if _END.search(words_of(column))][:1]
    if not starts and not ends and len(dates) == 2 and _are_months_apart(table, *dates):
        return dates[:1], dates[1:]
    return starts, ends


def first_partial_year(table: Table, columns: Sequence[str]) -> tuple[int, tuple[str, ...]] | None:
    """The first row whose dates among the `columns` are not one year, and their columns."""
    starts, ends = period_columns(table, columns)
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


def _may_bound_cover(table: Table, column: str) -> bool:
    words = words_of(column)
    texts = [text for text in table.texts(column) if text]
    if not texts or _DATES_THAT_ARE_NO_TERMS.search(words):
        return False
    if not (_START.search(words) or _END.search(words)):
        return all(map(is_written_date, texts))
    is_named_as_date = re.search("incept|expir|date|day|month", words)
    has_date = any(is_written_date(text) or _DATE_AS_NUMBER.fullmatch(text) for text in texts)
    return has_date or bool(is_named_as_date and any(map(str.isdigit, "".join(texts))))


def _are_months_apart(table: Table, first: str, second: str) -> bool:
    """As the ends of a cover are, and the dates of a negotiation are not."""
    for texts in zip(table.texts(first), table.texts(second), strict=True):
        start, end = (_day(text, day_first=True) for text in texts)
        if start and end and abs((end - start).days) >= _SHORTEST_COVER:
            return True
    return False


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
    if pd.isna(moment) or not date.min.year <= moment.year <= date.max.year:
        return None
    return moment.date()
