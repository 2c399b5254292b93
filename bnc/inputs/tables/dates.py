"""Dates in a column, written as text or as numbers."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.inputs.tables.table import Table

_DAY = 86_400  # seconds
_YEARS = (1800, 2200)
_ENOUGH = 200  # values, to recognise a format
_FORMATS_BY_DIGITS = {
    6: ("%Y%m",),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    10: ("%Y%m%d%H",),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
}
_UNIX_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
_SPREADSHEET_DAYS = (20_000, 60_000)  # 1954 to 2064
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WRITTEN_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}([ T].*)?|\d{{4}}[-/ ]?([MQ]\d\d?)|\d{{4}}[-/]\d\d"
    rf"|(\d\d?[- ]?)?{_MONTH}[- .]*(\d\d?,? )?\d{{2,4}}",
    re.IGNORECASE,
)


def is_written_date(text: str) -> bool:
    """Whether the text is like 2024-01-31, 31/01/2024, 2024Q1 or Jan 31, 2024."""
    return bool(_WRITTEN_DATE.fullmatch(text))


def is_ordered(values: Floats) -> bool:
    """Whether the values only rise or only fall, repeats apart, and are not all equal."""
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def are_dates(values: Floats) -> bool:
    """Whether numbers are unmistakably successive dates.

    They may be like 202401, 20240131 or 2024.083, or Unix times, or a spreadsheet's days.
    """
    values = values[:_ENOUGH]
    if values.min() < _YEARS[0] or np.unique(values).size < 3:
        return False
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if (values % 1).any():
        is_even = np.ptp(steps) < 0.15 * steps.max() and steps.max() < 1
        return bool(values.max() < _YEARS[1] and is_even and is_ordered(values))
    for seconds in _calendar_readings(values):
        if is_ordered(seconds) and np.median(np.abs(np.diff(seconds))) <= 366 * _DAY:
            return True
    if values.size < 4 or not is_ordered(values):
        return False
    if _SPREADSHEET_DAYS[0] < values.min() and values.max() < _SPREADSHEET_DAYS[1]:
        usual = np.median(steps)
        return bool((usual in (1, 7) or 28 <= usual <= 31) and steps.max() <= usual + 7)
    return any(
        _UNIX_SECONDS[0] < values.min() / unit
        and values.max() / unit < _UNIX_SECONDS[1]
        and np.median(steps) / unit <= 92 * _DAY
        and not np.count_nonzero(steps / unit % 60)
        for unit in (1, 1e3, 1e6, 1e9)
    )


def dates_of_index(index: "pd.Index[Any]", source: str, may_be_years: bool = True) -> Table | None:
    """The labels of rows as a table of one column, if they are dates or calendar years."""
    table = Table(pd.DataFrame({"index": index.to_flat_index()}), source)
    head = table.rows(slice(_ENOUGH))
    if index.empty or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None if index.empty else table
    if np.isnan(numbers := head.numbers_or_nan("index")).any():
        return table if is_written_date(head.texts("index")[-1]) else None
    are_years = ((_YEARS[0] < numbers) & (numbers < _YEARS[1])).all() and is_ordered(numbers)
    return table if (are_years and may_be_years) or are_dates(numbers) else None


def time_order(readings: list[Floats]) -> Ints | None:
    """The positions from the oldest to the newest, by `time_readings`. None if that is unclear."""
    orders = [
        np.argsort(times, kind="stable")
        for times in [times for times in readings if is_ordered(times)] or readings
    ]
    return orders[0] if orders and all(np.array_equal(o, orders[0]) for o in orders) else None


def time_readings(table: Table, column: str) -> list[Floats]:
    """Each way to read a column as times, in any unit. 01/02/2024 has two, and words have none."""
    numbers = table.numbers_or_nan(column)
    if not np.isnan(numbers).any():
        return _calendar_readings(numbers) or [numbers]
    texts = pd.Series(table.texts(column))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that pandas has to infer the format
        readings = [pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)]
        if readings[0].hasnans:
            readings = [
                pd.to_datetime(texts, dayfirst=dayfirst, errors="coerce", utc=True)
                for dayfirst in (False, True)
            ]
    return [_seconds(times) for times in readings if not times.hasnans]


def _calendar_readings(values: Floats) -> list[Floats]:
    digits = len(f"{values.max():.0f}")
    digits += digits == 7  # the first of a day or month may be a lost zero
    if digits not in _FORMATS_BY_DIGITS or (values % 1).any():
        return []
    texts = pd.Series([f"{value:0{digits}.0f}" for value in values])
    readings = []
    for form in _FORMATS_BY_DIGITS[digits]:
        times = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
        if times.dt.year.between(*_YEARS).all():
            readings.append(_seconds(times))
    return readings


def _seconds(times: "pd.Series[pd.Timestamp]") -> Floats:
    return (times - times.iloc[0]).dt.total_seconds().to_numpy(dtype=np.float64)
